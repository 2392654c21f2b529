import type { Outcome } from '../contracts/control.ts';
import type { OwnerOutcome } from '../contracts/owners.ts';
import { Failure } from '../errors/failure.ts';
import { printable } from '../errors/printable.ts';
import { remarksOn } from '../wording/problems.ts';

const asText = (lines: string[]) => lines.map((line) => `${printable(line)}\n`).join('');

export const say = (lines: string[]) => process.stdout.write(asText(lines));

export const hasColours = () => process.stdout.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';

export const complain = (lines: string[]) => process.stderr.write(asText(lines.map((line) => `jsite: ${line}`)));

/** An owner is told only a part. */
type PrintedOutcome = OwnerOutcome & Partial<Outcome>;

/** The gravest come last, where they are seen. */
function printProblems({ sites, notices }: PrintedOutcome): void {
  const without = (kind: 'problems' | 'warnings') =>
    sites.flatMap((site) => remarksOn({ ...site, [kind]: [] }).map((remark) => `${site.name}: ${remark}`));
  complain([...notices, ...without('problems'), ...without('warnings')]);
}

export function printUrls({ sites, defaultUrls = [], dashboard, listening = [] }: PrintedOutcome): void {
  const rows = [
    ...sites,
    { name: '(manual)', urls: defaultUrls },
    { name: '(dashboard)', urls: dashboard ? [dashboard] : [] },
    { name: '(listening)', urls: listening },
  ].filter(({ urls }) => urls.length > 0);
  const width = rows.reduce((widest, { name }) => Math.max(widest, Math.min(name.length, 40)), 0);
  say(rows.map(({ name, urls }) => `${name.padEnd(width)}  ${urls.join('  ')}`));
}

/** After a start or a reload. */
export function printOutcome(outcome: PrintedOutcome): void {
  printUrls(outcome);
  const changes = outcome.changes?.map(({ name, what }) => `${name}: ${what}`);
  if (changes) say(changes.length > 0 ? changes : ['No site has changed.']);
  printProblems(outcome);
}

/** After a test. Throws if a site has a problem. */
export function printTestResult(outcome: PrintedOutcome): void {
  printProblems(outcome);
  const { sites } = outcome;
  const broken = sites.filter(({ problems }) => problems.length > 0).length;
  if (broken > 0) throw new Failure(`Sites with errors: ${broken} of ${sites.length}.`);
  say([`The configuration is good. Sites: ${sites.length}.`]);
}
