import type { Outcome } from '../control/protocol.ts';
import { printable } from '../errors/printable.ts';
import type { ProcessStatus, Status } from '../supervisor/status.ts';

const asText = (lines: string[]) => lines.map((line) => `${printable(line)}\n`).join('');

export const say = (lines: string[]) => process.stdout.write(asText(lines));

export const complain = (lines: string[]) => process.stderr.write(asText(lines.map((line) => `jsite: ${line}`)));

const problemsOf = (sites: Outcome['sites']) =>
  sites.flatMap(({ name, problems }) => problems.map((problem) => `${name}: ${problem}`));

export function printProblems({ sites, notices }: Outcome): void {
  complain([...notices, ...problemsOf(sites)]);
}

export function printUrls({ sites, defaultUrls }: Outcome): void {
  const rows = [...sites, { name: '(manual)', urls: defaultUrls }].filter(({ urls }) => urls.length > 0);
  const width = rows.reduce((widest, { name }) => Math.max(widest, Math.min(name.length, 40)), 0);
  say(rows.map(({ name, urls }) => `${name.padEnd(width)}  ${urls.join('  ')}`));
}

function describe({ state, pid, restarts, reason, nextTry }: ProcessStatus): string {
  const facts = [
    state,
    pid && `pid ${pid}`,
    restarts && `restarts ${restarts}`,
    reason,
    nextTry && `next try ${nextTry}`,
  ];
  return facts.filter(Boolean).join(', ');
}

export function printStatus({
  state,
  pid,
  generation,
  spawner,
  problems,
  notices,
  tmpfs,
  nginx,
  text,
  sites,
}: Status): void {
  const megabytes = (bytes: number) => (bytes / 2 ** 20).toFixed(1);
  say([
    `jsite    ${state}, pid ${pid}, generation ${generation}, programs started by ${spawner}`,
    ...[...problems, ...problemsOf(sites), ...notices].map((problem) => `  ! ${problem}`),
    `tmpfs    ${tmpfs.state}, ${tmpfs.path}, ${megabytes(tmpfs.usedBytes)} of ${megabytes(tmpfs.sizeBytes)} MiB`,
    `nginx    ${describe(nginx)}`,
    `text     ${describe(text)}`,
    ...sites.flatMap(({ name, state, user, cgi, wsx }) => [
      `${name}  ${state}, as ${user}`,
      `  cgi    ${describe(cgi)}${cgi.pid ? `, running ${cgi.running}, queued ${cgi.queued}` : ''}`,
      `  wsx    ${describe(wsx)}${wsx.pid ? `, sessions ${wsx.sessions.length}` : ''}`,
    ]),
  ]);
}
