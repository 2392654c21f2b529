import { appendToErrorLog } from '../../contracts/error-log.ts';
import { remarksOn } from '../../contracts/problems.ts';
import { writeLastGood } from './last-good.ts';
import { type Reading, readSite } from './read-site.ts';
import { scanHomes } from './scan-homes.ts';
import type { Site } from './site.ts';

/** `users` are the homes' whom pages. */
export async function readSites(homeFolder: string, reading: Reading, notices: string[]) {
  const [sites, users]: [Site[], Site[]] = [[], []];
  await scanHomes(homeFolder, notices, (home) => {
    if (home.hostName) sites.push(readSite(home, 'site', reading));
    if (home.hasWhom) users.push(readSite(home, 'whom', reading));
  });
  return { sites, users };
}

/** Once nginx serves these sites: tells each of its problems, and stores what is now its last good configuration. */
export function rememberAndReport(sites: Site[], lastGoodFile: string): void {
  for (const { tenant } of sites) {
    if (tenant.errorLog !== undefined) appendToErrorLog(tenant.errorLog, remarksOn(tenant));
  }
  const good = sites.flatMap(({ tenant: { name, owner, health }, parts, lastGood }) => {
    const kept = health === 'unavailable' ? lastGood : parts;
    return kept ? { ...kept, name, uid: owner.uid } : [];
  });
  writeLastGood(lastGoodFile, good);
}
