import { existsSync, readFileSync, rmSync } from 'node:fs';
import * as z from 'zod';
import type { SiteFacts } from '../../compiler/facts.ts';
import { Failure, messageOf } from '../../errors/failure.ts';
import type { Layout } from '../../storage/layout.ts';
import { recordFormat } from '../../storage/record.ts';

const parts = z.object({
  toml: z.string().optional(),
  cfg: z.object({ text: z.string(), trusted: z.boolean() }).optional(),
  pem: z.string().optional(),
});
const stored = z.object({ sites: z.array(parts.extend({ name: z.string(), uid: z.number() })) });
const format = recordFormat(1, stored.parse, { flush: true });

/** The texts of a site's own files. */
export type Parts = z.infer<typeof parts>;
export type LastGood = z.infer<typeof stored>['sites'][number];

export function readLastGood(file: string): Map<string, LastGood> {
  if (!existsSync(file)) return new Map();
  const record = format.read(file);
  if (record) return new Map(record.sites.map((site) => [site.name, site]));
  throw new Failure(
    `${file} is damaged, unreadable, or from a later jsite. Upgrade jsite, or delete it to forget the sites' last good configurations.`,
  );
}

/** Writes the file that the supervisor renames into place at the commit, if anything has changed. Returns notices. */
export function proposeLastGood({ lastGood, nextLastGood }: Layout, sites: (SiteFacts & { lastGood?: Parts })[]) {
  const good = sites.flatMap(({ tenant: { name, owner, health }, parts, lastGood }) => {
    const kept = health === 'unavailable' ? lastGood : parts;
    // The keys in one order, so that the texts can be compared.
    return kept ? { toml: kept.toml, cfg: kept.cfg, pem: kept.pem, name, uid: owner.uid } : [];
  });
  const record = { sites: good };
  try {
    rmSync(nextLastGood, { force: true });
    const isStored = existsSync(lastGood) && readFileSync(lastGood, 'utf8') === format.serialise(record);
    if (!isStored) format.write(nextLastGood, record);
    return [];
  } catch (error) {
    return [messageOf(error)];
  }
}
