// Debian's nginx with its stock files, and a php-fpm at the stock address.
import '../../support/isolated.ts';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { until } from '../../support/until.ts';

/** Serves the given `server` blocks, and resolves to a function that stops it. */
export async function startPlainServer(servers) {
  for (const folder of ['/run/php', '/var/lib/nginx', '/var/log/nginx']) mkdirSync(folder, { recursive: true });
  writeFileSync(
    '/tmp/fpm.conf',
    `[global]\nerror_log=/tmp/fpm.log\n[www]\nuser=nobody\ngroup=nogroup
listen=/run/php/php-fpm.sock\nlisten.mode=0666\npm=static\npm.max_children=1\n`,
  );
  writeFileSync(
    '/etc/nginx/plain.conf',
    `user www-data; daemon off; pid /tmp/plain.pid; error_log /tmp/plain.log; events {}
    http { include mime.types; default_type application/octet-stream; access_log off;\n${servers.join('\n')}\n}`,
  );
  const fpm = readdirSync('/usr/sbin').find((name) => name.startsWith('php-fpm'));
  const children = [
    // With no caches, so that it sees at once when a script is taken away.
    spawn(`/usr/sbin/${fpm}`, ['-F', '-n', '-d', 'realpath_cache_size=0', '-y', '/tmp/fpm.conf'], { stdio: 'ignore' }),
    spawn('nginx', ['-c', '/etc/nginx/plain.conf'], { stdio: 'inherit' }),
  ];
  const ends = children.map((child) => once(child, 'exit'));
  await until(() => existsSync('/run/php/php-fpm.sock') && existsSync('/tmp/plain.pid'), 'plain nginx and php-fpm');
  return () => {
    for (const child of children) child.kill();
    return Promise.all(ends);
  };
}
