import { createHmac } from 'node:crypto';
import * as z from 'zod';
import type { ByPool } from '../../machines/effects.ts';
import type { Authority, Issued } from '../certificates/authority.ts';
import { compiledSettings } from '../settings/site-settings.ts';

const path = z.string().startsWith('/');
const id = z.int().nonnegative();

const authority: z.ZodType<Authority> = z.object({
  directory: z.string(),
  email: z.string(),
  folder: path,
  thumbprint: z.string(),
  bindingFile: path.optional(),
});

const issued: z.ZodType<Issued> = z.object({
  digest: z.string(),
  storedAt: z.number(),
  names: z.array(z.string()),
  from: z.number(),
  to: z.number(),
});

/** A home that jsite serves: a site, or a user's whom pages. */
export const tenant = z.strictObject({
  /** The site's folder name, or `=fred` for whom pages. */
  name: z.string(),
  /** `stale` serves its last good configuration; `unavailable` has none and answers 503. */
  health: z.enum(['serving', 'stale', 'unavailable']),
  problems: z.array(z.string()),
  /** What is doubtful, and keeps nothing from being served. */
  warnings: z.array(z.string()),
  urls: z.array(z.string()),
  owner: z.strictObject({ name: z.string(), uid: id, gid: id, withheldGid: id.optional(), umask: id.optional() }),
  /** The user and group of its home, who may use `jsite --site`. Its programs may have stand-ins for them. */
  holder: z.strictObject({ uid: id, gid: id }),
  home: path,
  documentRoot: path,
  binFolder: path,
  /** Set if it had no bin folder when it was read. It may have one by now. */
  lacksPrograms: z.literal(true).optional(),
  /** What comes before `/cgi/` and `/wsx/` in its URLs: nothing, or `/=fred`. */
  urlPrefix: z.string(),
  settings: compiledSettings,
  /** Which symbolic links nginx follows for it. */
  links: z.enum(['any', 'owner']).optional(),
  /** The password files that its rules name, each with the checked copy that nginx reads in its place. */
  passwordFiles: z.array(z.strictObject({ source: path, copy: path })).optional(),
  /** Of the texts that it is served with. */
  digests: z.strictObject({ toml: z.string(), cfg: z.string(), pem: z.string() }).optional(),
  /** nginx sends this with each request to the tenant's workers, which refuse requests without it. */
  key: z.string(),
  /** The paths that nginx connects to. */
  sockets: z.object({ cgi: path, wsx: path }).catchall(path) as z.ZodType<ByPool<string>>,
  /** The `file` of its error log, or nothing where that is off. */
  errorLog: z.string().optional(),
  /** Set where jsite gets its certificate. */
  authority: authority.optional(),
  /** The names that a certificate from there should have, its own first. */
  certificateNames: z.array(z.string()).optional(),
  issued: issued.optional(),
  /** When a third of the life of that certificate is left. */
  renewAt: z.number().optional(),
  /** When the certificate that it is served with expires, in ISO 8601. */
  certificateExpires: z.string().optional(),
  /** Its host name in ASCII. Whom pages have none. */
  hostName: z.string().optional(),
});

export type Tenant = z.infer<typeof tenant>;

/** Derives a secret for one purpose from another. */
export const keyFor = (secret: string, name: string) => createHmac('sha256', secret).update(name).digest('hex');
