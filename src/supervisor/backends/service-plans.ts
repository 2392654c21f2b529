import { createHash } from 'node:crypto';
import { type PoolKind, type ServicePlan, type SitePlan, servicePrefix } from '../../../machines/effects.ts';
import { listenOf } from '../../contracts/service-role.ts';
import type { SiteSettings } from '../../settings/site-settings.ts';

/** A hash, since an owner's variables must stay out of the actors' context. */
export const revisionOf = (...parts: unknown[]) => createHash('sha256').update(JSON.stringify(parts)).digest('base64');

/** What the machines need to know of a site's PHP and services. */
export function servicePlansOf({ service, php, env, limits }: SiteSettings, phpFpm: string): SitePlan['services'] {
  const planOf = (settings: unknown, idle: number | undefined, runsAlone = false): ServicePlan => ({
    revision: revisionOf(settings, idle, env, limits.processes, limits.memory),
    idleMs: idle === undefined ? null : idle * 1000,
    runsAlone,
  });
  const { cgi_concurrency, cgi_timeout, body, grace, idle } = limits;
  return {
    ...(php && { php: planOf([phpFpm, php.ini, cgi_concurrency, cgi_timeout, body, grace], idle) }),
    ...Object.fromEntries(
      Object.entries(service).map(([name, runs]) => [
        servicePrefix + name,
        planOf([runs.command, listenOf(runs), runs.health], runs.idle, !runs.path),
      ]),
    ),
  };
}

export const canSleep = ({ service }: SiteSettings, kind: PoolKind) =>
  !kind.startsWith(servicePrefix) || service[kind.slice(servicePrefix.length)]?.idle !== undefined;
