import { servicePrefix } from '../../../machines/effects.ts';
import { noPhpFpm } from '../../os/find-php-fpm.ts';
import { type Naming, socketOf } from './new-site.ts';
import type { Site } from './site.ts';

/** Names the sockets of a site's PHP and services, and tells what stands in their way. */
export function addApplications(site: Site, naming: Naming, isLogPublic = false): void {
  const { settings, sockets, home, problems, warnings } = site.tenant;
  const socketFor = (purpose: string) => `${socketOf(site.tenant, purpose, naming)}.app`;
  for (const name of Object.keys(settings.service)) sockets[`${servicePrefix}${name}`] = socketFor(`service ${name}`);
  if (settings.php) sockets.php = socketFor('php');
  if (settings.php && !naming.phpFpm()) problems.push(`${home}/site.toml: ${noPhpFpm}.`);
  for (const [name, { command, listen }] of Object.entries(settings.service)) {
    if (listen !== 'port' && !settings.env.PORT && command.some((word) => /\$(PORT\b|\{PORT\})/.test(word)))
      warnings.push(
        `${home}/site.toml: service ${name} uses $PORT, but gets none. Give it a path and listen = "port".`,
      );
  }

  if (!isLogPublic || !(settings.php || Object.values(settings.service).some(({ path }) => path))) return;
  site.hasPublicLog = true;
  warnings.push(
    `${home}/site.error.log can be read by every user, so nginx's errors about PHP and services, which name their secret sockets, are left out of it. Run: chmod o-r ${home}/site.error.log`,
  );
}
