import assert from 'node:assert/strict';
import { findPhpFpm } from '../../src/os/find-php-fpm.ts';
import { sendSignal } from '../../src/os/processes.ts';
import { defaultLimits } from '../../src/settings/limits.ts';
import { request } from '../support/clients.ts';
import { addSite, addUser, link, writeFiles } from '../support/homes.ts';
import { daemons, jsiteOk, status } from '../support/jsite.ts';
import { until } from '../support/until.ts';
import { jsitePids, privateMegabytes } from '../support/usage.ts';
import { interleave, judge, settings, showAll } from './figures.ts';
import { httpLoad } from './loads.ts';
import { besideRelease, judgeNoLoss, releasePort } from './release.ts';
import { nginxWith, peerFile, ports, startPeer } from './servers.ts';

const expected = 'hello\n';
const server = `require('http').createServer((_, response) => response.end('hello\\n'))
  .listen(...(process.env.LISTEN_FDS ? [{ fd: 3 }] : process.env.PORT ? [process.env.PORT, '127.0.0.1'] : [process.env.SOCKET]));`;

/** Runs the work while jsite serves a site with these files, and the peers serve the same. */
async function beside(files, locations, startPeers, work) {
  const home = addSite(
    'bench.test',
    { ...files, ...(!settings.logs && { 'site.access.log': link('/dev/null') }) },
    'bench',
  );
  const peers = [startPeer(['nginx', '-c', peerFile('nginx.conf', nginxWith(locations))]), ...startPeers(home)];
  try {
    await jsiteOk([`127.0.0.1:${ports.jsite}`]);
    await besideRelease(work);
  } finally {
    for (const { pid } of peers) sendSignal(-pid, 'SIGTERM');
    await Promise.all(peers);
  }
}

async function compare(title, path, atLeast) {
  console.log(`${title}, 16 connections`);
  for (const port of [ports.jsite, ports.nginx, releasePort])
    await until(async () => (await request(`http://bench.test:${port}${path}`)).text === expected);
  const get = (port) => () => httpLoad({ port, path, expected, seconds: settings.seconds });
  const [ours, theirs, released] = showAll(
    await interleave({
      jsite: get(ports.jsite),
      'hand-written nginx': get(ports.nginx),
      'the last release': get(releasePort),
    }),
    'rate',
    '/s',
  );
  judge('to hand-written nginx', ours / theirs, { atLeast });
  judgeNoLoss(ours / released);
}

/** The peer's pool has as many processes as jsite's, so that only the way to it differs. */
const pool = `[global]\nerror_log = /tmp/peers/fpm.log\n[www]\nuser = bench\nlisten = /tmp/peers/fpm.sock\nlisten.owner = www-data
pm = ondemand\npm.max_children = ${defaultLimits.cgi_concurrency}\n`;

export const php = () =>
  beside(
    { 'site.toml': '[php]\n', 'site/hello.php': '<?php echo "hello\\n";' },
    String.raw`location ~ \.php$ { include /etc/nginx/snippets/fastcgi-php.conf; fastcgi_pass unix:/tmp/peers/fpm.sock; }`,
    () => {
      // The snippet includes this by a relative name.
      peerFile('fastcgi.conf', 'include /etc/nginx/fastcgi.conf;');
      return [startPeer([findPhpFpm(), '-F', '-y', peerFile('fpm.conf', pool)])];
    },
    () => compare('A PHP script that prints a word', '/hello.php', 0.95),
  );

export function services() {
  const targets = { port: '127.0.0.1:8100', fd: 'unix:/tmp/bench.sock', socket: 'unix:/tmp/bench.sock' };
  const kinds = Object.keys(targets);
  const service = (kind) =>
    `[service.${kind}]\ncommand = ["${process.execPath}", "server.js"]\npath = "/${kind}/"\nlisten = "${kind}"\n`;
  const location = (kind) =>
    `location /${kind}/ { proxy_pass http://${targets[kind]}; proxy_http_version 1.1; include /etc/nginx/proxy_params; }`;
  return beside(
    { 'server.js': `process.umask(0);\n${server}`, 'site.toml': kinds.map(service).join('') },
    kinds.map(location).join('\n'),
    (cwd) =>
      [{ PORT: '8100' }, { SOCKET: '/tmp/bench.sock' }].map((env) =>
        startPeer([process.execPath, 'server.js'], { ...addUser('bench'), cwd, env }),
      ),
    async () => {
      for (const kind of kinds)
        await compare(`A Node server with listen = "${kind}"`, `/${kind}/`, kind === 'socket' ? 0.85 : 0.9);
    },
  );
}

/** What planned the sites stays for a moment, and the spare worker comes a moment later. */
const spareIsThere = () =>
  until(async () => {
    const { planner, clerk } = await status();
    return daemons().some(({ command }) => command.includes('/worker.')) && !planner.pid && !clerk.pid;
  });

export async function idlePhp() {
  const homes = Array.from({ length: Math.min(1000, settings.mostSites) }, (_, index) =>
    addSite(`site${index}.test`, { 'site/a.php': '<?php echo 1;' }),
  );
  console.log(`${homes.length.toLocaleString('en')} idle sites, with and without [php]`);
  const count = async () => {
    await jsiteOk(['127.0.0.1']);
    await spareIsThere();
    return daemons().length;
  };
  const without = await count();
  await jsiteOk(['-q']);
  for (const home of homes) writeFiles(home, { 'site.toml': '[php]\n' });
  judge('processes that [php] adds', (await count()) - without, { atMost: 0 });
  assert.equal((await request('http://site0.test/a.php')).text, '1');
}

export async function awakePhp() {
  const sites = Array.from({ length: Math.min(50, settings.mostSites) }, (_, index) => `site${index}.test`);
  for (const site of sites) addSite(site, { 'site/a.php': '<?php echo 1;', 'site.toml': '[php]\n' });
  console.log(`jsite's own private memory for each of ${sites.length} awake PHP sites`);
  writeFiles('/etc', { 'jsite.toml': `awake_workers = ${sites.length}` });
  await jsiteOk(['127.0.0.1']);
  const measure = async () => {
    await spareIsThere();
    return jsitePids().reduce((sum, pid) => sum + privateMegabytes(pid), 0);
  };
  const asleep = await measure();
  for (const site of sites) assert.equal((await request(`http://${site}/a.php`)).text, '1');
  const awake = await measure();
  assert.equal((await status()).awakeWorkers.count, sites.length);
  judge('MB', (awake - asleep) / sites.length, { atMost: 2 });
}
