import type { Site } from '../homes/site.ts';
import { withHeaderRoom } from '../render/header-room.ts';
import type { Directive } from '../syntax/directive.ts';
import { Guards } from './guards.ts';
import { changeServers } from './levels.ts';
import { checkRepeatedWords, hideLineBreaks, refuseLineBreaks } from './log-lines.ts';
import { keepPathsHome } from './paths.ts';

/** Adds to a site's finished servers what keeps them from the neighbours. It costs nothing without a `site.cfg`. */
export function withWalls(finished: Directive[], { tenant, parts: { cfg } }: Site): Directive[] {
  let all = changeServers(finished, withHeaderRoom);
  if (!cfg) return changeServers(all, hideLineBreaks);
  const guards = new Guards();
  if (!cfg.trusted) {
    checkRepeatedWords(all, tenant.home);
    all = keepPathsHome(all, tenant, tenant.home, guards);
  }
  all = changeServers(all, (server) => refuseLineBreaks(server, guards));
  return [...guards.definitions, ...all];
}
