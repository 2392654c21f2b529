import { existsSync, readFileSync, statSync } from 'node:fs';
import * as z from 'zod';
import { FileProblem } from '../errors/file-problem.ts';
import type { SiteSettings } from '../sites/tenant.ts';
import { faultInMountOptions } from '../tmpfs/mount-options.ts';
import { decodeSettings } from './decode-text.ts';
import { defaultPaths } from './defaults.ts';
import { defaultLimits, type Limits } from './limits.ts';
import { lineOfKey, parseToml, table } from './parse-toml.ts';

const amount = z.int().positive();
const seconds = z.number().positive().max(86_400);
const limits = table({
  cgi_concurrency: amount,
  cgi_queue: z.int().nonnegative(),
  cgi_timeout: seconds,
  cgi_workers: amount,
  body: amount,
  processes: amount,
  memory: amount,
  wsx_sessions: amount,
  wsx_message: amount.max(2 ** 30),
  wsx_ping: seconds,
  services: z.int().nonnegative(),
  service_connections: amount,
  idle: seconds,
  grace: z.number().nonnegative().max(86_400),
}).partial();

const network = z.union(
  [z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()],
  'write an address or a network, such as "10.0.0.0/8"',
);
const cluster = table({
  trusted_proxies: z.array(network).default([]),
  proxy_protocol: z.boolean().default(false),
  drain: z.number().nonnegative().max(3600).default(0),
}).refine((each) => !each.proxy_protocol || each.trusted_proxies.length > 0, {
  path: ['proxy_protocol'],
  error: 'it needs trusted_proxies. List the proxies there.',
});

const hostFile = table({
  limits: limits.default({}),
  sites: z.record(z.string(), table({ limits })).default({}),
  tmpfs: z
    .string()
    .refine((text) => !faultInMountOptions(text), { error: ({ input }) => faultInMountOptions(String(input)) })
    .default(''),
  cluster: cluster.prefault({}),
  old_generations: amount.default(64),
});

const wsxProgram = table({
  mode: z.enum(['line', 'binary', 'framed']).default('line'),
  terminal: z.boolean().default(false),
  origins: z.array(z.string()).optional(),
  protocols: z.array(z.string()).default([]),
});

const text = z.string().regex(/^[^\0]*$/, 'a value cannot hold NUL');

const service = table({
  command: z.tuple([text.min(1)], text, 'write the program and its arguments as a list, such as ["node", "app.js"]'),
  path: z
    .string('write where it is served, such as "/app/"')
    .max(200)
    .regex(
      /^\/(?!(cgi|wsx)(\/|$))((?!\.\.?(\/|$))[\w.~-]+(\/|$))*$/,
      'write a path such as "/app/", outside /cgi/ and /wsx/',
    )
    .transform((path) => path.replace(/\/?$/, '/')),
});

const services = z
  .record(z.string().regex(/^[A-Za-z\d][\w-]{0,63}$/), service, {
    error: ({ code }) => (code === 'invalid_key' ? 'name it with letters, digits, "-" and "_"' : undefined),
  })
  .refine(
    (all) => new Set(Object.values(all).map(({ path }) => path)).size === Object.keys(all).length,
    'two have the same path. Give each its own.',
  );

const siteFile = table({
  limits: limits.default({}),
  env: z.record(z.string().regex(/^[A-Za-z_]\w*$/), text).default({}),
  service: services.default({}),
  acme: z.boolean().default(true),
  whom: z.boolean().default(true),
  locale: z
    .string()
    .regex(/^[\w.:@-]+$/, 'write "negotiate" or a locale such as "de"')
    .optional(),
  wsx: z.record(z.string(), wsxProgram).default({}),
});

const noSiteSettings = siteFile.parse({});

/** The administrator's limits for a site, or with no name for the host. */
export type LimitsOf = (site?: string) => Limits;

export type HostSettings = ReturnType<typeof readHostSettings>;

export function readHostSettings(file: string) {
  const absent = file === defaultPaths().config && !existsSync(file);
  if (!absent && !statSync(file, { throwIfNoEntry: false })?.isFile()) {
    throw new FileProblem(file, undefined, 'there is no such file. Make it, or leave out --config.');
  }
  const { limits, sites, ...settings } = parseToml(absent ? '' : decodeSettings(readFileSync(file)), file, hostFile);
  const limitsOf: LimitsOf = (site = '') => ({ ...defaultLimits, ...limits, ...sites[site]?.limits });
  return { ...settings, limitsOf };
}

/** A file that was `acceptedBefore` is not broken by the administrator's lowering a limit: the lower value holds. */
export function parseSiteSettings(
  source: string,
  file: string,
  allowed: Limits,
  acceptedBefore: boolean,
): SiteSettings {
  const settings = source === '' ? noSiteSettings : parseToml(source, file, siteFile);
  const limits = { ...allowed };
  for (const [key, value] of Object.entries(settings.limits) as [keyof Limits, number][]) {
    const most = allowed[key] ?? value;
    if (value > most && !acceptedBefore) {
      throw new FileProblem(
        file,
        lineOfKey(source, ['limits', key]),
        `${key} may be at most ${most}. Lower it, or ask the administrator.`,
      );
    }
    limits[key] = Math.min(value, most);
  }
  const listed = Object.entries(settings.service);
  if (listed.length > limits.services && !acceptedBefore) {
    throw new FileProblem(
      file,
      lineOfKey(source, ['service']),
      `a site may have ${limits.services} services. Remove some, or ask the administrator.`,
    );
  }
  return { ...settings, limits, service: Object.fromEntries(listed.slice(0, limits.services)) };
}
