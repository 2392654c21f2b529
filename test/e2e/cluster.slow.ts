import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect as connectTcp } from 'node:net';
import { text } from 'node:stream/consumers';
import { afterEach, test } from 'node:test';
import { execa } from 'execa';
import { certificateFiles } from '../support/certificates.ts';
import { connect, request } from '../support/clients.ts';
import { addSite } from '../support/homes.ts';
import { command, jsite } from '../support/jsite.ts';
import { plainText, programs, sh } from '../support/programs.ts';
import { underLoad } from '../support/under-load.ts';
import { until } from '../support/until.ts';

// The files of docs/deployment.md, with their addresses: the proxy is 10.0.0.1, and the hosts are .11 and .12.
const page = readFileSync('docs/deployment.md', 'utf8');
const [proxyConfig, clusterSettings] = [/```haproxy\n(.*?)```/s, /```toml\n(\[cluster\].*?)```/s].map(
  (pattern) => pattern.exec(page)[1],
);
const hosts = [11, 12];
const [client, stranger] = ['10.0.0.77', '10.0.0.66'];

execSync('ip link add lan type bridge && ip link set lan up');
for (const address of ['10.0.0.1', client, stranger]) execSync(`ip address add ${address}/24 dev lan`);
for (const host of hosts) {
  execSync(
    `ip netns add host${host} && ip link add to${host} type veth peer eth0 netns host${host} && ip link set to${host} master lan up`,
  );
  execSync(`ip -n host${host} address add 10.0.0.${host}/24 dev eth0 && ip -n host${host} link set eth0 up`);
}
const facts = 'echo $SERVER_ADDR $REMOTE_ADDR $REQUEST_SCHEME $HTTPS';
addSite('a.test', programs({ who: sh(`${plainText}; ${facts}`), live: sh(`${facts}; cat`) }));
execSync('mkdir -p /etc/haproxy/certificates');
writeFileSync('/etc/haproxy/certificates/a.pem', Object.values(certificateFiles('a.test')).join(''));

const on = (host, ...words) =>
  execa('nsenter', [`--net=/run/netns/host${host}`, process.execPath, command, '-f', `/sss/host${host}`, ...words]);
const start = (host) => on(host, `http://10.0.0.${host}:80`);
const who = async (url, options) =>
  (await request(`${url}/cgi/who`, { address: '10.0.0.1', localAddress: client, ...options })).text.trim().split(' ');
const inRotation = (host) => until(async () => (await who('http://a.test'))[0] === `10.0.0.${host}`);
const forged = { 'x-forwarded-for': '9.9.9.9', 'x-forwarded-proto': 'https' };
let proxy;

async function startCluster(settings, config) {
  writeFileSync('/etc/jsite.toml', settings);
  writeFileSync('/tmp/haproxy.cfg', config);
  await Promise.all(hosts.map(start));
  proxy = execa('haproxy', ['-db', '-f', '/tmp/haproxy.cfg'], { reject: false });
  for (const host of hosts) await inRotation(host);
}

async function assertProgramsSeeTheClient() {
  assert.deepEqual((await who('http://a.test', { headers: forged })).slice(1), [client, 'http']);
  assert.deepEqual((await who('https://a.test')).slice(1), [client, 'https', 'on']);
  const session = await connect('wss://a.test/wsx/live', {
    address: '10.0.0.1',
    localAddress: client,
    origin: 'https://a.test',
  });
  assert.match(await session.next(), / 10\.0\.0\.77 https on$/);
  session.socket.close();
}

afterEach(() => Promise.all([proxy?.kill(), proxy, ...hosts.map((host) => on(host, '-q'))]));

test('with headers: programs see the client, a stranger forges nothing, and rolling restarts fail no request', async () => {
  await startCluster(clusterSettings, proxyConfig);
  await assertProgramsSeeTheClient();
  assert.deepEqual(
    (await who('http://a.test', { address: '10.0.0.11', localAddress: stranger, headers: forged })).slice(1),
    [stranger, 'http'],
  );

  const post = async () =>
    assert.equal(
      (await request('http://a.test/cgi/who', { address: '10.0.0.1', method: 'POST', body: 'x' })).status,
      200,
    );
  await underLoad(post, async () => {
    for (const host of hosts) {
      const ask = (path) =>
        request(`http://10.0.0.${host}${path}`, { address: `10.0.0.${host}` }).then(({ status }) => status);
      assert.equal(await ask('/.well-known/jsite/ready'), 200);
      const quit = on(host, '-q');
      await until(async () => (await ask('/.well-known/jsite/ready')) === 503);
      assert.equal(await ask('/'), 200);
      await quit;
      await start(host);
      await inRotation(host);
    }
  });
});

test('with the PROXY protocol: programs see the client, and a stranger forges nothing', async () => {
  const config = proxyConfig
    .replace('default-server', '$& send-proxy-v2')
    .replace(/^.*(forwardfor|X-Forwarded).*\n/gm, '');
  await startCluster('[cluster]\ntrusted_proxies = ["10.0.0.0/30"]\nproxy_protocol = true\n', config);
  await assertProgramsSeeTheClient();
  const socket = connectTcp({ host: '10.0.0.11', port: 80, localAddress: stranger });
  socket.write('PROXY TCP4 9.9.9.9 10.0.0.1 1 443\r\nGET /cgi/who HTTP/1.0\r\nHost: a.test\r\n\r\n');
  assert.match(await text(socket), / 10\.0\.0\.66 http\n$/);
});

test('mistakes in [cluster] are named', async () => {
  for (const [line, message] of [
    ['trusted_proxies = ["proxy; }"]', /jsite\.toml:2: cluster\.trusted_proxies\.0: write an address/],
    ['proxy_protocol = true', /needs trusted_proxies/],
  ]) {
    writeFileSync('/etc/jsite.toml', `[cluster]\n${line}\n`);
    assert.match((await jsite(['-t'])).stderr, message);
  }
});
