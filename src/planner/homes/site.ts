import type { Tenant } from '../../contracts/tenant.ts';
import type { Layout } from '../../storage/layout.ts';
import type { Parts } from './last-good.ts';

export interface Site {
  tenant: Tenant;
  /** What it is served with: its present files, or for a broken one the last good. */
  parts: Parts;
  lastGood: Parts | undefined;
  /** jsite's own folders that its directives may name. */
  folders: Pick<Layout, 'passwords' | 'spill'>;
  /** What stands for its logs in its directives. */
  accessLog: string;
  errorLog: string;
  /** For whom pages: the name of the user who logs in to the home, where the folder is named otherwise. */
  login?: string;
  /** Set where its home is a link that nginx would refuse: where that leads. */
  homeTarget?: string;
  /** The `file` of its access log, where that is on. */
  accessLogFile?: string;
  /** Set where every user can read its error log, and it has secret sockets. */
  hasPublicLog?: true;
}

export const hasOwnConfig = ({ parts, tenant }: Site) => parts.cfg !== undefined && tenant.health !== 'unavailable';

/** Reports a broken part and steps back: to its last good text, and from there to going without. */
export function fallBack(site: Site, part: keyof Parts, problem: string): void {
  const { tenant, parts, lastGood } = site;
  const wasLastGood = parts[part] !== undefined && JSON.stringify(parts[part]) === JSON.stringify(lastGood?.[part]);
  const usable = wasLastGood ? undefined : lastGood;
  if (!tenant.problems.includes(problem)) tenant.problems.push(problem);
  Object.assign(parts, { [part]: usable?.[part] });
  if (part !== 'pem' && !usable) tenant.health = 'unavailable';
  else if (tenant.health === 'serving' && (part !== 'pem' || parts.pem)) tenant.health = 'stale';
}
