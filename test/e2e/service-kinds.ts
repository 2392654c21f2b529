import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { request } from '../support/clients.ts';
import { addSite, addUser } from '../support/homes.ts';
import { daemons, jsiteOk } from '../support/jsite.ts';

/** Listens where its first argument says, or else where the variables do. */
const app = `#!/usr/bin/env jsite-run
const { env, argv, pid } = process;
const server = require('http').createServer(async (request, response) => {
  const { url, headers } = request;
  if (url.endsWith('stream')) return response.write('open');
  if (url.endsWith('stick')) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  if (url.endsWith('deafen')) server.close(() => setInterval(() => {}, 1000));
  const length = Buffer.concat(await request.toArray()).length;
  response.end(JSON.stringify({ url, headers, length, pid, env, argv: argv.slice(2) }));
});
const listen = () => server.listen(...(argv[2]?.split(' ') ?? (env.LISTEN_PID == pid ? [{ fd: 3 }] : env.PORT ? [env.PORT, '127.0.0.1'] : [env.SOCKET])));
require('fs').writeFileSync('port', env.PORT ?? '');
const wait = setInterval(() => require('fs').existsSync('hold') || (clearInterval(wait), listen()), 20);
`;
export const settings = (lines, words = []) =>
  `[service.app]\ncommand = ${JSON.stringify(['./app', ...words])}\npath = "/app/"\n${lines}\n`;
export const addApp = (name, lines, words, files) =>
  addSite(`${name}.test`, { app, 'site.toml': settings(lines, words), ...files });

export const kinds = ['port', 'fd'];
for (const kind of kinds)
  addApp(kind, `listen = "${kind}"`, [], { 'site.cfg': 'location /app/deep/ { add_header X-Deep yes; }' });

export async function get(site, path = '', options = {}) {
  const { status, text } = await request(`http://${site}.test/app/${path}`, options);
  assert.equal(status, 200);
  return JSON.parse(text);
}

export const restart = (site) => jsiteOk(['--site', '--restart'], addUser(`${site}-test`));

export async function quitLeavesNothing() {
  await jsiteOk(['-q']);
  assert.deepEqual([daemons(), readdirSync('/tmp').filter((name) => name.startsWith('jsite-'))], [[], []]);
  assert.doesNotMatch(readFileSync('/var/log/jsite/jsite.log', 'utf8'), /error of its own/);
}
