import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import * as z from 'zod';
import type { Tenant } from '../../contracts/tenant.ts';
import { Failure } from '../../errors/failure.ts';
import type { Layout } from '../../storage/layout.ts';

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

/** Leaves what is to be stored once nginx serves these sites, unless that is stored already. */
export function proposeLastGood(
  { lastGood, nextLastGood }: Layout,
  sites: { tenant: Tenant; parts: Parts; lastGood: Parts | undefined }[],
): void {
  const good = sites.flatMap(({ tenant: { name, owner, health }, parts, lastGood }) => {
    const kept = health === 'unavailable' ? lastGood : parts;
    return kept ? { ...kept, name, uid: owner.uid } : [];
  });
  // Through the schema, which puts the keys in one order.
  const text = JSON.stringify(stored.parse({ version: 1, sites: good }));
  rmSync(nextLastGood, { force: true });
  if (existsSync(lastGood) && readFileSync(lastGood, 'utf8') === text) return;
  try {
    writeFileSync(nextLastGood, text, { mode: 0o600, flush: true });
  } catch (error) {
    rmSync(nextLastGood, { force: true });
    throw error;
  }
}
