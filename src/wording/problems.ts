import { helperNames } from '../../machines/process-table.ts';
import type { ProcessStatus, SiteStatus, Status } from '../contracts/status.ts';

function failureOf(name: string, part: ProcessStatus | null): string[] {
  return part?.reason ? [`${name} failed: ${part.reason}${part.nextTry ? `. Next try at ${part.nextTry}` : ''}`] : [];
}

/** With the failures of its parts, until those have run stably again. */
export const problemsOfSite = ({ problems, cgi, wsx, php, services, certificate }: SiteStatus) => [
  ...problems,
  ...failureOf('cgi', cgi),
  ...failureOf('wsx', wsx),
  ...failureOf('php', php),
  ...services.flatMap((service) => failureOf(`service ${service.name}`, service)),
  ...failureOf('certificate', certificate),
];

export const problemsOfHost = (status: Status) => [
  ...status.problems,
  ...failureOf('A supervisor', status.keeper),
  ...(['nginx', ...helperNames] as const).flatMap((name) => failureOf(name, status[name])),
];

/** All that a site's owner is told of its files, for a log or a terminal. */
export const remarksOn = ({ problems, warnings }: Pick<SiteStatus, 'problems' | 'warnings'>) => [
  ...warnings.map((warning) => `warning: ${warning}`),
  ...problems,
];
