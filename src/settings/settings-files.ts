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
  idle: seconds,
  grace: z.number().nonnegative().max(86_400),
}).partial();

const hostFile = table({
  limits: limits.default({}),
  sites: z.record(z.string(), table({ limits })).default({}),
  tmpfs: z
    .string()
    .refine((text) => !faultInMountOptions(text), { error: ({ input }) => faultInMountOptions(String(input)) })
    .default(''),
  old_workers: z.int().nonnegative().default(100),
});

const wsxProgram = table({
  mode: z.enum(['line', 'binary', 'framed']).default('line'),
  terminal: z.boolean().default(false),
  origins: z.array(z.string()).optional(),
  protocols: z.array(z.string()).default([]),
});

const siteFile = table({
  limits: limits.default({}),
  env: z
    .record(z.string().regex(/^[A-Za-z_]\w*$/), z.string().regex(/^[^\0]*$/, 'a value cannot hold NUL'))
    .default({}),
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
  return { ...settings, limits };
}
