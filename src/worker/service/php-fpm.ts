import { writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { filesOf } from '../../contracts/service-role.ts';
import type { WorkerSettings } from '../../contracts/worker.ts';
import { findPhpFpm, noPhpFpm } from '../../os/find-php-fpm.ts';
import { readProcess } from '../../os/processes.ts';
import type { PhpSettings } from '../../settings/php-settings.ts';
import { type Application, ask } from './application.ts';

/** An empty FCGI_GET_VALUES record, which a PHP process answers without running a script. */
const getValues = Buffer.from([1, 9, 0, 0, 0, 0, 0, 0]);

/** PHP works out `E_ALL & ~E_NOTICE` only where it has no quotes. */
const isErrorMask = (value: string) => /^[ ~(]*E_[A-Z_]+([ )]*[&|^][ ~(]*E_[A-Z_]+)*[ )]*$/.test(value);

const spell = (value: string | number | boolean) =>
  typeof value !== 'string' || isErrorMask(value) ? String(value) : `"${value.replace(/["\\$]/g, '\\$&')}"`;

const iniText = (values: PhpSettings['ini']) =>
  Object.entries(values)
    .map(([key, value]) => `${key} = ${spell(value)}\n`)
    .join('');

/** The master starts the processes that answer, so nothing moves while it is stopped. */
const whenFrozen = (pid: number) =>
  new Promise<string>((resolve) => {
    let looks = 0;
    setInterval(() => {
      looks = readProcess(pid)?.state === 'T' ? looks + 1 : 0;
      if (looks > 1) resolve('it was frozen by a signal');
    }, 1000);
  });

/** A site's own php-fpm, with one pool. Writes its configuration. */
export function phpFpm(
  { ini }: PhpSettings,
  files: ReturnType<typeof filesOf>,
  { limits, env }: WorkerSettings,
): Application {
  const binary = findPhpFpm();
  if (!binary) throw new Error(noPhpFpm);
  // Only a name for the inherited socket: nothing is made there.
  const listen = files.socket;
  const global = {
    error_log: '/dev/null',
    log_level: 'warning',
    log_limit: 8192,
    process_control_timeout: Math.ceil(limits.grace),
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
    ...ini,
  };
  writeFileSync(files.fpmConfig, `[global]\n${iniText(global)}[site]\n${iniText(pool)}`);
  writeFileSync(files.phpIni, iniText(values));
  return {
    command: [binary, '--nodaemonize', '--force-stderr', '--fpm-config', files.fpmConfig],
    // An empty entry stands for the host's own folder, which loads the extensions.
    env: { FPM_SOCKETS: `${listen}=3`, PHP_INI_SCAN_DIR: `${env.PHP_INI_SCAN_DIR ?? ''}:${dirname(files.phpIni)}` },
    answers: async (socket) => (await ask(socket, getValues)) !== undefined,
    watch: ({ pid }) => whenFrozen(pid),
    // It spares scripts that go on after fastcgi_finish_request().
    stopSignal: 'SIGQUIT',
  };
}
