import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { execa } from 'execa';
import { sendSignal } from '../../src/os/processes.ts';
import { request } from '../support/clients.ts';
import { addSite, addUser, link } from '../support/homes.ts';
import { jsiteOk } from '../support/jsite.ts';
import { plainText, sh } from '../support/programs.ts';
import { until } from '../support/until.ts';
import { settings } from './figures.ts';
import { compile } from './loads.ts';
import { besideRelease } from './release.ts';

export const ports = { jsite: 8000, nginx: 8001, lighttpd: 8002, websocketd: 8003, lighttpdWorkers: 8004 };
export const page = 'A small page. '.repeat(73);
export const bin = '/home/bench.test/site.bin';

export const nginxWith = (locations) => `
daemon off; user www-data; worker_processes auto; pid /tmp/peers/nginx.pid; error_log /tmp/peers/nginx.log;
events { worker_connections 4096; }
http {
  types { text/html html; }
  access_log ${settings.logs ? '/tmp/peers/access.log' : 'off'};
  sendfile on; tcp_nopush on; gzip on;
  ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path /tmp/peers/${kind};`).join(' ')}
  server {
    listen 127.0.0.1:${ports.nginx} backlog=4096;
    root /home/bench.test/site;
    ${locations}
  }
}`;

const programLocations = `
    location ~ ^/cgi(/.*) {
      include /etc/nginx/fastcgi_params;
      fastcgi_param SCRIPT_FILENAME ${bin}$1;
      fastcgi_pass unix:/tmp/peers/fcgiwrap.sock;
    }
    location /wsx/ {
      proxy_pass http://127.0.0.1:${ports.websocketd};
      proxy_http_version 1.1;
      proxy_set_header Upgrade $http_upgrade;
      proxy_set_header Connection upgrade;
    }
`;

const lighttpdConfig = (port, workers) => `
server.modules = ("mod_alias", "mod_cgi"${settings.logs ? ', "mod_accesslog"' : ''})
server.bind = "127.0.0.1"
server.port = ${port}
server.max-worker = ${workers}
server.username = "bench"
server.groupname = "bench"
server.document-root = "/home/bench.test/site"
server.upload-dirs = ("/tmp")
${settings.logs ? `accesslog.filename = "/tmp/lighttpd-${port}.log"` : ''}
alias.url = ("/cgi/" => "${bin}/")
cgi.assign = ("" => "")
cgi.execute-x-only = "enable"
`;

export function addBenchSite() {
  addSite(
    'bench.test',
    {
      'site/page.html': page,
      'site.bin/script': sh(`${plainText}; echo hello`),
      // The peers give programs no locale to load.
      'site.toml': '[env]\nLANG = "C"\n',
      'site.bin/cat': link('/bin/cat'),
      ...(!settings.logs && { 'site.access.log': link('/dev/null') }),
    },
    'bench',
  );
  copyFileSync(compile('hello'), `${bin}/hello`);
}

export function peerFile(name, text) {
  mkdirSync('/tmp/peers', { recursive: true });
  writeFileSync(`/tmp/peers/${name}`, text);
  return `/tmp/peers/${name}`;
}

export const startPeer = ([file, ...words], { env, ...options } = {}) =>
  execa(file, words, {
    env: { PATH: process.env.PATH, ...env },
    extendEnv: false,
    detached: true,
    stdio: 'ignore',
    reject: false,
    ...options,
  });

/** Runs the work while jsite and every peer serve the same files and programs. */
export async function withServers(work) {
  addBenchSite();
  const { uid, gid } = addUser('bench');
  const socket = ['-s', '/tmp/peers/fcgiwrap.sock', '-M', '0666', '-u', 'bench', '-g', 'bench'];
  const logLevel = `--loglevel=${settings.logs ? 'access' : 'error'}`;
  const peers = [
    startPeer(['nginx', '-c', peerFile('nginx.conf', nginxWith(programLocations))]),
    // One process for each connection of the load, since each runs one program at a time.
    startPeer(['spawn-fcgi', '-n', ...socket, '--', '/usr/sbin/fcgiwrap', '-c', '16']),
    startPeer(['lighttpd', '-D', '-f', peerFile('one.conf', lighttpdConfig(ports.lighttpd, 0))]),
    startPeer([
      'lighttpd',
      '-D',
      '-f',
      peerFile('many.conf', lighttpdConfig(ports.lighttpdWorkers, availableParallelism())),
    ]),
    startPeer(['websocketd', '--address=127.0.0.1', `--port=${ports.websocketd}`, logLevel, '/bin/cat'], { uid, gid }),
  ];
  try {
    await jsiteOk([`127.0.0.1:${ports.jsite}`]);
    for (const port of Object.values(ports)) await until(() => request(`http://bench.test:${port}/`));
    await besideRelease(work);
  } finally {
    for (const { pid } of peers) sendSignal(-pid, 'SIGKILL');
    await Promise.all([...peers, jsiteOk(['-q'])]);
  }
}
