import type { SiteSummary } from '../../contracts/dashboard.ts';
import type { SiteStatus } from '../../contracts/status.ts';
import { childrenOf, residentBytesOf } from '../../os/processes.ts';
import { problemsOfSite } from '../../wording/problems.ts';

/** What a process and its descendants have to themselves. */
const privateBytesOf = (pid: number): number =>
  childrenOf(pid).reduce((sum, child) => sum + privateBytesOf(child.pid), residentBytesOf(pid, 'RssAnon'));

function memoryOf({ use, cgi, wsx, php, services }: SiteStatus): number {
  const workers = [...cgi.pids, ...[wsx, php, ...services].flatMap((part) => part?.pid ?? [])];
  return use?.memoryBytes ?? workers.reduce((sum, pid) => sum + privateBytesOf(pid), 0);
}

export const factsOf = (site: SiteStatus): SiteSummary => ({
  state: site.state,
  user: site.user,
  problems: problemsOfSite(site),
  warnings: site.warnings,
  memoryBytes: memoryOf(site),
  certificateExpires: site.certificateExpires,
  certificateState: site.certificate?.state ?? null,
});
