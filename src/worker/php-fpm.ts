import { writeFileSync } from 'node:fs';
import { replacedLimitMs } from '../../machines/effects.ts';
import { filesIn } from '../contracts/service-role.ts';
import type { PhpRole, WorkerSettings } from '../contracts/worker.ts';
import { execute } from '../os/execute.ts';
import { findPhpFpm, noPhpFpm } from '../os/find-php-fpm.ts';
import { type SocketHandle, setBlocking } from '../os/internals.ts';
import type { PhpSettings } from '../settings/php-settings.ts';
import { withLimits } from './spawn/spawn-program.ts';

/** PHP works out `E_ALL & ~E_NOTICE` only where it has no quotes. */
const isErrorMask = (value: string) => /^[ ~(]*E_[A-Z_]+([ )]*[&|^][ ~(]*E_[A-Z_]+)*[ )]*$/.test(value);

const iniValue = (value: string | number | boolean) =>
  typeof value !== 'string' || isErrorMask(value) ? String(value) : `"${value.replace(/["\\$]/g, '\\$&')}"`;

const iniText = (values: PhpSettings['ini']) =>
  Object.entries(values)
    .map(([key, value]) => `${key} = ${iniValue(value)}\n`)
    .join('');

/** Writes the configuration of a site's own php-fpm, with one pool, and becomes that. */
export function executePhpFpm({ runs, folder }: PhpRole, { limits, env, home }: WorkerSettings, socket?: SocketHandle) {
  if (!socket) throw new Error('its socket is gone');
  const files = filesIn(folder);
  const binary = findPhpFpm();
  if (!binary) throw new Error(noPhpFpm);
  // Only a name for the inherited socket: nothing is made there.
  const listen = files.socket;
  const global = {
    error_log: '/dev/null',
    // The supervisor waits for the notice that it is ready.
    log_level: 'notice',
    log_limit: 8192,
    // The supervisor keeps the real time limits of a stop.
    process_control_timeout: Math.ceil(Math.max(limits.grace, replacedLimitMs / 1000)),
  };
  const pool = {
    listen,
    pm: 'ondemand',
    'pm.max_children': limits.cgi_concurrency,
    request_terminate_timeout: Math.ceil(limits.cgi_timeout),
    'security.limit_extensions': '.php',
    clear_env: false,
    // Or it would put the user's own folder in the place of the site's home.
    'env[HOME]': '$HOME',
    // A php that a script starts must not look in the run's folder, whose name anybody can take once /tmp is cleaned.
    'env[PHP_INI_SCAN_DIR]': env.PHP_INI_SCAN_DIR || ':/dev/null',
    catch_workers_output: true,
    decorate_workers_output: false,
  };
  const values = {
    upload_max_filesize: limits.body,
    post_max_size: limits.body,
    log_errors: true,
    error_log: '/dev/stderr',
    // nginx would log each error with the socket's secret name.
    'fastcgi.logging': false,
    // An edit is live at once, and a link that is pointed elsewhere within seconds.
    'opcache.revalidate_freq': 0,
    'opcache.revalidate_path': true,
    realpath_cache_ttl: 2,
    ...runs.ini,
  };
  writeFileSync(files.fpmConfig, `[global]\n${iniText(global)}[site]\n${iniText(pool)}`);
  writeFileSync(files.phpIni, iniText(values));
  process.chdir(home);
  setBlocking(socket, true);
  execute(
    withLimits([binary, '--nodaemonize', '--force-stderr', '--fpm-config', files.fpmConfig], limits),
    // An empty entry stands for the host's own folder, which loads the extensions.
    { ...env, FPM_SOCKETS: `${listen}=3`, PHP_INI_SCAN_DIR: `${env.PHP_INI_SCAN_DIR ?? ''}:${folder}` },
    socket.fd,
  );
}
