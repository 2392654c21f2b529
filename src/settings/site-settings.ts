import * as z from 'zod';
import { FileProblem } from '../errors/file-problem.ts';
import type { Limits } from './limits.ts';
import { limitsTable } from './limits-table.ts';
import { lineOfKey, parseToml, table, text } from './parse-toml.ts';
import { checkPhpLimits, phpTable } from './php-settings.ts';
import { servicesTable } from './service-settings.ts';

export type WsxProgramSettings = z.infer<typeof wsxProgram>;

/** `site.toml` laid over the administrator's settings. */
export interface SiteSettings extends z.infer<typeof siteFile> {
  limits: Limits;
}

const wsxProgram = table({
  mode: z.enum(['line', 'binary', 'framed']).default('line'),
  terminal: z.boolean().default(false),
  origins: z.array(z.string()).optional(),
  protocols: z.array(z.string()).default([]),
  share: z.enum(['lines', 'json']).optional(),
}).refine(({ share, mode }) => !share || mode === 'line', {
  path: ['share'],
  error: "a room's program reads and prints lines. Remove mode, or share.",
});

const siteFile = table({
  limits: limitsTable.default({}),
  env: z
    .record(z.string().regex(/^[A-Za-z_]\w*$/), text, {
      error: ({ code }) =>
        code === 'invalid_key' ? 'name it with letters, digits and "_", but no digit first' : undefined,
    })
    .default({}),
  service: servicesTable.default({}),
  php: phpTable.optional(),
  acme: z.boolean().default(true),
  names: z
    .array(z.string().max(253), 'write a list, such as ["shop.example.com"]')
    .max(20, 'a site may list 20 names. Give some a home of their own.')
    .optional(),
  whom: z.boolean().default(true),
  locale: z
    .string()
    .regex(/^[\w.:@-]+$/, 'write "negotiate" or a locale such as "de"')
    .optional(),
  wsx: z.record(z.string(), wsxProgram).default({}),
});

/** Settings that have been through `parseSiteSettings`, as another process checks them. */
export const compiledSettings = siteFile as z.ZodType as z.ZodType<SiteSettings>;

const noSiteSettings = siteFile.parse({});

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
  if (settings.php && !acceptedBefore) checkPhpLimits(settings.php, limits, source, file);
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
