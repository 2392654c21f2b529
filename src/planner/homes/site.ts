import type { SiteFacts } from '../../compiler/facts.ts';
import type { Parts } from './last-good.ts';

export interface Site extends SiteFacts {
  lastGood: Parts | undefined;
  /** The `file` of its access log, where that is on. */
  accessLogFile?: string;
}

export const hasOwnConfig = ({ parts, tenant }: Site) => parts.cfg !== undefined && tenant.health !== 'unavailable';

/** Reports a broken part, and falls back to its last good text or, if that is the broken one, to none. */
export function fallBack(site: Site, part: keyof Parts, problem: string): void {
  const { tenant, parts, lastGood } = site;
  const wasLastGood = parts[part] !== undefined && JSON.stringify(parts[part]) === JSON.stringify(lastGood?.[part]);
  const usable = wasLastGood ? undefined : lastGood;
  if (!tenant.problems.includes(problem)) tenant.problems.push(problem);
  Object.assign(parts, { [part]: usable?.[part] });
  if (part !== 'pem' && !usable) tenant.health = 'unavailable';
  else if (tenant.health === 'serving' && (part !== 'pem' || parts.pem)) tenant.health = 'stale';
}
