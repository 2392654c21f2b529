import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import * as z from 'zod';
import { Failure } from '../../os/failure.ts';

const parts = z.object({
  toml: z.string().optional(),
  cfg: z.object({ text: z.string(), trusted: z.boolean() }).optional(),
  pem: z.string().optional(),
});
const stored = z.object({ version: z.literal(1), sites: z.array(parts.extend({ name: z.string(), uid: z.number() })) });

/** The texts of a site's own files. */
export type Parts = z.infer<typeof parts>;
export type LastGood = z.infer<typeof stored>['sites'][number];

export function readLastGood(file: string): Map<string, LastGood> {
  if (!existsSync(file)) return new Map();
  try {
    return new Map(stored.parse(JSON.parse(readFileSync(file, 'utf8'))).sites.map((site) => [site.name, site]));
  } catch {
    throw new Failure(
      `${file} is damaged, unreadable, or from a later jsite. Upgrade jsite, or delete it to forget the sites' last good configurations.`,
    );
  }
}

export function writeLastGood(file: string, sites: LastGood[]): void {
  const text = JSON.stringify({ version: 1, sites });
  if (existsSync(file) && readFileSync(file, 'utf8') === text) return;
  writeFileSync(`${file}.new`, text, { mode: 0o600, flush: true });
  renameSync(`${file}.new`, file);
}
