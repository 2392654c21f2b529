import type { Outcome } from '../contracts/control.ts';
import { remarksOn } from '../contracts/problems.ts';
import { printable } from '../os/printable.ts';

const asText = (lines: string[]) => lines.map((line) => `${printable(line)}\n`).join('');

export const say = (lines: string[]) => process.stdout.write(asText(lines));

export const hasColours = () => process.stdout.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';

export const complain = (lines: string[]) => process.stderr.write(asText(lines.map((line) => `jsite: ${line}`)));

export function printProblems({ sites, notices }: Outcome): void {
  complain([...notices, ...sites.flatMap((site) => remarksOn(site).map((remark) => `${site.name}: ${remark}`))]);
}

export function printUrls({ sites, defaultUrls, dashboard, listening }: Outcome): void {
  const rows = [
    ...sites,
    { name: '(manual)', urls: defaultUrls },
    { name: '(dashboard)', urls: dashboard ? [dashboard] : [] },
    { name: '(listening)', urls: listening },
  ].filter(({ urls }) => urls.length > 0);
  const width = rows.reduce((widest, { name }) => Math.max(widest, Math.min(name.length, 40)), 0);
  say(rows.map(({ name, urls }) => `${name.padEnd(width)}  ${urls.join('  ')}`));
}
