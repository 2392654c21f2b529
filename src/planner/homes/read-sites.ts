import { lstatSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import type { Options } from '../../contracts/options.ts';
import { problemIn } from '../../errors/file-problem.ts';
import { orNothing } from '../../errors/or-nothing.ts';
import { fingerprintOfFile, fingerprintOfHome, type StatFunction } from '../../homes/fingerprints.ts';
import { nobody } from '../../homes/owner-of.ts';
import { type Home, hostNameOf, listHomes, scanHomes } from '../../homes/scan-homes.ts';
import { fileSystemOf } from '../../os/disk-usage.ts';
import { pathOf } from '../../os/follow-root-links.ts';
import { targetOfHome } from '../open-links.ts';
import { newSite } from './new-site.ts';
import { type ReadContext, readSite } from './read-site.ts';
import type { Site } from './site.ts';

const stat: StatFunction = (path, how) =>
  orNothing(() => (how === 'stat' ? statSync : lstatSync)(path, { throwIfNoEntry: false }));

/**
 * What a home that cannot be read is taken to hold: what it held before, or else a site if its name looks like one.
 * They answer 503, since nginx would hang on the home too, and every other site with it.
 */
function unreadableSites(path: string, problem: string, reading: ReadContext): Site[] {
  const name = basename(path);
  const hostName = hostNameOf(name);
  const [site, whom] = [name, `=${name}`].map((each) => reading.lastGood.get(each));
  const uid = (site ?? whom)?.uid ?? nobody;
  const owner = { uid, gid: nobody, name: String(uid) };
  const home = { name, path, hostName, owner, stat: owner };
  const kinds = [...(site || hostName?.includes('.') ? ['site' as const] : []), ...(whom ? ['whom' as const] : [])];
  return kinds.map((kind) => {
    const unreadable = newSite(home, kind, reading);
    Object.assign(unreadable.tenant, { health: 'unavailable', problems: [problem] });
    return { ...unreadable, parts: { pem: unreadable.lastGood?.pem } };
  });
}

/** Reads every home, each in a step of its own. `users` are the homes' whom pages. */
export async function readSites({ home: folder, config, watch }: Options, reading: ReadContext, notices: string[]) {
  const { steps, neighbours } = reading;
  const isWanted = (site: Site) => !neighbours.isLeftOut(site);
  const fingerprints: Record<string, string> = watch ? { [config]: await fingerprintOfFile(config, stat) } : {};
  const { entries, homesAreLocal } = steps.read(folder, () => ({
    entries: listHomes(folder),
    homesAreLocal: fileSystemOf(folder) === 'local',
  }));
  const all: Site[] = [];
  let found: Site[] = [];

  function visit(home: Home): void {
    const kinds = [...(home.hostName ? ['site' as const] : []), ...(home.hasWhom ? ['whom' as const] : [])];
    const sites = kinds.map((kind) => newSite(home, kind, reading));
    // A name in the working folder is as safe from renames as one under /proc/self/fd, and far cheaper to look up.
    process.chdir(pathOf(home.fd));
    found = sites.filter(isWanted).map((site) => readSite(site, home, reading));
    for (const site of found) if (site.tenant.links === 'owner') site.homeTarget = targetOfHome(home);
  }

  async function aroundVisit(path: string, scan: () => void): Promise<void> {
    // Before the reading, so that no later change is missed.
    const fingerprint = watch && (await steps.fingerprint(path, () => fingerprintOfHome(path, stat)));
    if (fingerprint) fingerprints[path] = fingerprint;
    found = [];
    const problem = problemIn(() => steps.read(path, scan));
    if (problem) found = unreadableSites(path, problem, reading).filter(isWanted);
    if (problem && found.length === 0) notices.push(problem);
    // A folder whose name differs only in case has lost to an earlier one.
    const isTaken = ({ tenant }: Site) =>
      tenant.hostName && all.some((each) => each.tenant.hostName === tenant.hostName);
    all.push(...found.filter((site) => !problem || !isTaken(site)));
  }

  const aroundStat = (path: string, work: () => void) => void problemIn(() => steps.read(path, work));
  const stays = (name: string) => neighbours.stays(name);
  await scanHomes({ folder, entries, notices, nginx: reading.account, visit, stays, aroundStat, aroundVisit });
  process.chdir('/');
  const sites = all.filter(({ tenant }) => tenant.hostName);
  return {
    sites,
    users: all.filter(({ tenant }) => !tenant.hostName),
    fingerprints,
    homes: entries.length,
    homesAreLocal,
  };
}
