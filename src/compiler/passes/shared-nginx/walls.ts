import type { Site } from '../../../planner/homes/site.ts';
import type { Directive } from '../../model.ts';
import { Guards } from '../../path-guards.ts';
import { withHeaderRoom } from '../header-room.ts';
import { withLastLocation } from '../hidden-files.ts';
import { changeServers } from './levels.ts';
import { withLinkRules } from './links.ts';
import { checkRepeatedWords, hideLineBreaks, refuseLineBreaks } from './log-lines.ts';
import { usePasswordCopies } from './passwords.ts';
import { keepPathsHome } from './paths.ts';
import { withKeptUploads } from './spill.ts';

/** Adds to a site's finished servers what keeps them from the neighbours. It costs nothing without rules or PHP. */
export function withWalls(finished: Directive[], site: Site): Directive[] {
  const { tenant, folders } = site;
  const { cfg } = site.parts;
  let all = withLinkRules(changeServers(finished, withHeaderRoom), site);
  if (!cfg && !tenant.settings.php) return changeServers(all, hideLineBreaks);
  const guards = new Guards();
  all = changeServers(all, withLastLocation);
  all = usePasswordCopies(all, tenant, folders.passwords);
  if (cfg?.trusted) all = changeServers(all, (server) => withKeptUploads(server, folders.spill));
  else if (cfg) {
    checkRepeatedWords(all, tenant.home);
    all = keepPathsHome(all, tenant, site.homeTarget ?? tenant.home, guards);
  }
  all = changeServers(all, (server) => refuseLineBreaks(server, guards));
  return [...guards.definitions, ...all];
}
