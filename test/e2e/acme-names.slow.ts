import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { isAlive, readProcess } from '../../src/os/processes.ts';
import {
  address,
  leadAstray,
  leadHere,
  startDns,
  startFront,
  startPebble,
  trustingPebble,
} from '../support/authority.ts';
import { open } from '../support/clients.ts';
import { addSite, writeFiles } from '../support/homes.ts';
import { jsite, jsiteOk, siteStatus, status } from '../support/jsite.ts';
import { assertRootless } from '../support/rootless.ts';
import { until } from '../support/until.ts';

const hmacKey = Buffer.alloc(32, 0xfb).toString('base64url');
const dns = startDns();
const pebble = await startPebble({
  certificateValidityPeriod: 90 * 86_400,
  externalAccountBindingRequired: true,
  externalAccountMACKeys: { customer: hmacKey },
});
after(() => Promise.all([jsiteOk(['-q']), dns.kill(), pebble.stop()]));

const [orders, advised] = [[], []];
const inDays = (days) => new Date(Date.now() + days * 86_400_000).toISOString();
const problem = (status, type, more) => ({ status, body: { type: `urn:ietf:params:acme:error:${type}`, ...more } });
/** Identifiers of certificates that the authority wants renewed now. */
const recalled = new Set();
let meddle = () => {};

await startFront(async (call, askPebble) => {
  const { path, payload } = call;
  if (payload.identifiers) orders.push({ ...payload, names: payload.identifiers.map(({ value }) => value).join(' ') });
  if (path.startsWith('/ari/')) {
    advised.push(path.slice(5));
    const [start, end] = (recalled.has(path.slice(5)) ? [-2, -1] : [50, 51]).map(inDays);
    return { headers: { 'Retry-After': 21_600 }, body: { suggestedWindow: { start, end } } };
  }
  const answer = (await meddle(call, askPebble)) ?? (await askPebble());
  if (path === '/dir') answer.body.renewalInfo = 'https://localhost:14001/ari';
  return answer;
});

const words = [address, '--acme', 'admin@a.test', '--acme-directory', 'https://localhost:14001/dir'];
const folderOf = (site) => `/var/lib/jsite/acme/v1/localhost_14001_dir/sites/${site}`;
const servedTo = async (name) => (await open(`https://${name}/`, { address })).resume().socket.getPeerCertificate();
const namesOf = async (site) =>
  (await servedTo(site)).subjectaltname.replaceAll('DNS:', '').split(', ').sort().join(' ');
const inState = (site, state) =>
  until(async () => await siteStatus(site).then((now) => now.certificate.state === state && now));
const ordersFor = (site) => orders.filter(({ names }) => names.includes(site));

async function covered(site, names) {
  await until(async () => (await namesOf(site)) === names);
  return inState(site, 'valid');
}

let grace = 11;

/** As if the time had come. A changed setting has the site look again. */
async function changeHistory(site, change) {
  const file = `${folderOf(site)}/history.json`;
  const history = JSON.parse(readFileSync(file, 'utf8'));
  change(history);
  writeFileSync(file, JSON.stringify(history));
  writeFileSync('/tmp/jsite.toml', `limits.grace = ${grace++}`);
  await jsiteOk(['--config', '/tmp/jsite.toml']);
}

/** By RFC 9773, with another parser than jsite's. */
function identifierOf(site) {
  const show = (what) => String(execSync(`openssl x509 -noout ${what} -in ${folderOf(site)}/bundle.pem`));
  const issuerKey = /([\dA-F]{2}:)+[\dA-F]{2}/.exec(show('-ext authorityKeyIdentifier'))[0].replaceAll(':', '');
  const serial = /=(\w+)/.exec(show('-serial'))[1].replace(/^[89A-F]/, '00$&');
  return [issuerKey, serial].map((hex) => Buffer.from(hex, 'hex').toString('base64url')).join('.');
}

test('an authority that wants an external account binding says so, and takes one from a file', async () => {
  addSite('a.test');
  await jsiteOk(words, trustingPebble);
  assert.match((await inState('a.test', 'backingOff')).certificate.reason, /binding.*--acme-eab/);
  const withBinding = [...words, '--acme-eab', '/tmp/eab'];
  assert.match((await jsite(withBinding)).stderr, /\/tmp\/eab cannot be read \(ENOENT\)/);
  writeFileSync('/tmp/eab', hmacKey, { mode: 0o600 });
  assert.match((await jsite(withBinding)).stderr, /\/tmp\/eab holds no binding/);
  writeFileSync('/tmp/eab', `customer ${hmacKey}\n`);
  await jsiteOk(withBinding);
  await covered('a.test', 'a.test www.a.test');
  assert.equal(ordersFor('a.test').length, 1);
});

test("names that fail, are refused or are a neighbour's cost the others nothing, and are not tried again soon", async () => {
  await Promise.all(['www.b.test', 'gone.b.test', 'c.test'].map(leadAstray));
  const subproblems = [{ detail: 'policy forbids it', identifier: { type: 'dns', value: 'banned.b.test' } }];
  meddle = ({ payload }) =>
    payload.identifiers?.some(({ value }) => value === 'banned.b.test')
      ? problem(400, 'rejectedIdentifier', { subproblems })
      : undefined;
  const listed = ['Shop.b.test', 'b.example', 'gone.b.test', 'banned.b.test', 'www.a.test', '*.b.test'];
  addSite('b.test', { 'site.toml': `names = ${JSON.stringify(listed)}` });
  addSite('c.test');
  assert.match((await jsiteOk()).stderr, /"www\.a\.test" gets no certificate, since requests for it do not reach/);
  const { warnings } = await covered('b.test', 'b.example b.test shop.b.test');
  await covered('c.test', 'www.c.test');
  assert.equal(warnings.length, 4, 'the www. that nobody asked for is only in the log');
  assert.match(warnings.join('\n'), /no host name.*\nbanned.*policy forbids it.*\ngone.*leads to port 80/);
  await until(() => readFileSync('/home/b.test/site.error.log', 'utf8').includes('www.b.test got no certificate'));

  await jsiteOk(['-q']);
  await jsiteOk([...words, '--acme-eab', '/tmp/eab'], trustingPebble);
  assert.deepEqual((await inState('b.test', 'valid')).warnings, warnings);
  assert.equal(ordersFor('b.test').length, 3);
});

test('a name that leads here later is added, and one that still fails costs no certificate', async () => {
  const isDue = (name) => (history) => {
    history.failures.find((each) => each.name === name).retryAt = 0;
  };
  const { serialNumber } = await servedTo('b.test');
  await changeHistory('b.test', isDue('gone.b.test'));
  await until(() => ordersFor('b.test').length === 4);
  await inState('b.test', 'valid');
  assert.equal((await servedTo('b.test')).serialNumber, serialNumber);

  await leadHere('www.b.test');
  await changeHistory('b.test', isDue('www.b.test'));
  await covered('b.test', 'b.example b.test shop.b.test www.b.test');
  writeFiles('/home/b.test', { 'site.toml': 'names = ["more.b.test"]' });
  await jsiteOk();
  await inState('b.test', 'valid');
  assert.equal(ordersFor('b.test').length, 5, "the day's orders for more names are used up");
  assert.match(
    (await siteStatus('b.test')).warnings.join(),
    /more\.b\.test is not in the certificate yet: jsite's own limit of 5 orders .* until \d{4}-/,
  );
});

test('it renews when the authority advises it, and says which certificate it replaces', async () => {
  const old = identifierOf('a.test');
  assert.deepEqual(advised.filter((each) => each === old).length, 1, 'Retry-After holds across a restart');
  meddle = ({ payload }) => (payload.replaces ? problem(409, 'alreadyReplaced') : undefined);
  recalled.add(old);
  utimesSync(`${folderOf('a.test')}/bundle.pem`, 1, 1);
  await changeHistory('a.test', ({ advice }) => Object.assign(advice, { askAt: 0 }));
  await until(() => identifierOf('a.test') !== old && advised.includes(identifierOf('a.test')));
  assert.deepEqual(
    ordersFor('www.a.test').map(({ replaces }) => replaces),
    [undefined, old, undefined],
  );
});

test("the client has no rights of root's, is replaced when killed, and obeys Retry-After on an order", async () => {
  let [finalizedAt, askedAt, isHeld] = [0, 0, false];
  meddle = async ({ path, payload }, askPebble) => {
    if (payload.identifiers && !isHeld) {
      isHeld = true;
      return new Promise(() => {});
    }
    if (finalizedAt && !askedAt && path.startsWith('/my-order/')) {
      askedAt = performance.now();
      return problem(503, 'serverInternal');
    }
    if (!payload.csr) return undefined;
    const { headers, ...rest } = await askPebble();
    finalizedAt = performance.now();
    return { ...rest, headers: { ...headers, 'Retry-After': 2 } };
  };
  addSite('d.test');
  await jsiteOk();
  await until(() => isHeld);
  const client = readProcess((await status()).acmeClient.pid);
  await assertRootless(client.pid, 65_531);
  process.kill(client.pid, 'SIGKILL');
  await covered('d.test', 'd.test www.d.test');
  assert.ok(askedAt - finalizedAt >= 1990);
  assert.deepEqual([isAlive(client), ordersFor('d.test').length], [false, 2]);
});

test('a refusal of every order costs no name its place in the next certificate', async () => {
  meddle = ({ payload }) => (payload.identifiers ? problem(403, 'unauthorized', { detail: 'not today' }) : undefined);
  await changeHistory('d.test', (history) => {
    history.advice.window.chosen = 0;
    history.failures = [{ name: 'www.d.test', reason: 'not today', count: 2, retryAt: 0 }];
  });
  assert.match((await inState('d.test', 'backingOff')).certificate.reason, /not today/);
  assert.deepEqual(
    ordersFor('d.test')
      .slice(2)
      // Each refused request is sent once more, without `replaces`.
      .filter(({ replaces }) => !replaces)
      .map(({ names }) => names),
    ['d.test www.d.test', 'd.test'],
  );
  assert.deepEqual(JSON.parse(readFileSync(`${folderOf('d.test')}/history.json`, 'utf8')).failures, []);
});

test('an outage as the order is finalized costs no second order, whether or not the request had arrived', async () => {
  let tries = 0;
  meddle = async ({ payload }, askPebble) => {
    if (!payload.csr) return undefined;
    if (++tries === 2) await askPebble();
    return problem(503, 'serverInternal');
  };
  addSite('e.test');
  await jsiteOk();
  await covered('e.test', 'e.test www.e.test');
  assert.deepEqual([tries, ordersFor('www.e.test').length], [2, 1]);
});

test('an idle host has neither the client nor the server of its dashboard', async () => {
  await jsiteOk(['--dashboard']);
  await until(async () => (await status()).acmeClient.state === 'asleep');
  assert.doesNotMatch(String(execSync('cat /proc/[0-9]*/cmdline || true', { stdio: 'pipe' })), /(acme|dashboard)\.js/);
});
