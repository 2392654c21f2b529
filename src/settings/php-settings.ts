import * as z from 'zod';
import { FileProblem } from '../errors/file-problem.ts';
import type { Limits } from './limits.ts';
import { lineOfKey, table } from './parse-toml.ts';

export type PhpSettings = z.infer<typeof phpTable>;

const isTable = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Date);

/** To TOML, `opcache.enable` is a key in a table. To PHP it is one name. */
const dottedEntries = (values: object, prefix = ''): [string, unknown][] =>
  Object.entries(values).flatMap(([key, value]) =>
    isTable(value) ? dottedEntries(value, `${prefix}${key}.`) : [[prefix + key, value]],
  );

const ini = z.record(
  z.string().regex(/^[A-Za-z][\w.]*$/),
  z.union(
    [z.string().regex(/^\P{Cc}*$/u, 'write it on one line'), z.number(), z.boolean()],
    'write a number, true, false, or one line of text in quotes',
  ),
  { error: ({ code }) => (code === 'invalid_key' ? 'name it with letters, digits, "_" and "."' : undefined) },
);

export const phpTable = table({
  fallback: z
    .string()
    .max(200)
    .regex(/^(\/[\w~-][\w.~-]*)+\.php$/, 'write the path of a .php file in site/, such as "/index.php"')
    .optional(),
  ini: z
    .preprocess((values) => (isTable(values) ? Object.fromEntries(dottedEntries(values)) : values), ini)
    .default({}),
});

const boundedBy = {
  memory_limit: 'memory',
  post_max_size: 'body',
  upload_max_filesize: 'body',
  max_execution_time: 'cgi_timeout',
} as const;

/** As PHP reads a quantity such as `64M`. Zero and less mean no limit. */
function quantityOf(value: string): number {
  const amount = Number.parseInt(value, 10) * 1024 ** ' kmg'.indexOf(/[kmg]$/i.exec(value)?.[0].toLowerCase() ?? ' ');
  return amount > 0 ? amount : Number.POSITIVE_INFINITY;
}

/** Refuses a PHP setting that the site's limits would keep from ever being reached. */
export function checkPhpLimits({ ini }: PhpSettings, limits: Limits, source: string, file: string): void {
  for (const [key, limit] of Object.entries(boundedBy)) {
    const most = limits[limit];
    if (most === undefined || ini[key] === undefined || quantityOf(String(ini[key])) <= most) continue;
    throw new FileProblem(
      file,
      lineOfKey(source, ['php', key]),
      `${key} may be at most ${most}, which is the site's ${limit} limit. Lower it, or ask the administrator.`,
    );
  }
}
