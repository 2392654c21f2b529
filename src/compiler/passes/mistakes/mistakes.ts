import { locationsIn } from '../../locations.ts';
import { withTimeout } from '../../matching.ts';
import { type Block, block, has, holdsData, isLocation } from '../../model.ts';
import { targetOf } from '../../variables.ts';
import { everyDirective, forServers, withAncestors } from '../../visit.ts';
import { warnOfEarlyAnswers, warnOfHalfRules, warnOfRivals, warnOfScriptsLeftOpen } from './left-open.ts';
import { warnOfUnreached } from './unreached.ts';

/** Warns of access rules that keep nobody out, and of rules that no request reaches. */
export const warnOfMistakes = forServers((server, unit) => {
  const all = everyDirective(server);
  // An include in root's file may supply whatever seems to be missing.
  if (has(all, 'include')) return server;
  const targets = all.flatMap(targetOf);
  function look(): void {
    for (const [each, around] of withAncestors([block('server', [], server)])) {
      const levels = each.block && !holdsData(each) && [each as Block, ...around];
      if (levels) warnOfHalfRules(levels, unit);
      if (levels) warnOfUnreached(levels, targets, unit);
      if (isLocation(each)) warnOfEarlyAnswers(each, server, unit);
      if (unit.site.tenant.settings.php) warnOfScriptsLeftOpen(each, around, unit);
    }
    warnOfRivals(server, unit);
  }
  // Only patterns can take long, and Node starts a thread to watch the time.
  if (has(all, 'rewrite') || locationsIn(all).some(({ kind }) => kind === 'pattern')) withTimeout(look);
  else look();
  return server;
});
