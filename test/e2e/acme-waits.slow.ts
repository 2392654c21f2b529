import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { rmSync, writeFileSync } from 'node:fs';
import { after, before, describe, test } from 'node:test';
import {
  address,
  leadAstray,
  leadHere,
  startDns,
  startFront,
  startPebble,
  trustingPebble,
} from '../support/authority.ts';
import { open, request } from '../support/clients.ts';
import { addSite } from '../support/homes.ts';
import { jsiteOk, siteStatus } from '../support/jsite.ts';
import { logged } from '../support/programs.ts';
import { until } from '../support/until.ts';

const dns = startDns();
const pebble = await startPebble({ certificateValidityPeriod: 90 * 86_400 });
after(() => Promise.all([jsiteOk(['-q']), dns.kill(), pebble.stop()]));

const outage = { status: 500, body: { type: 'urn:ietf:params:acme:error:serverInternal', detail: 'out of order' } };
const error = { type: 'urn:ietf:params:acme:error:connection', detail: 'nobody answered' };
const keptOpen =
  (challenge, headers) =>
  ({ body, ...answer }) => ({
    headers: { ...answer.headers, ...headers },
    body: { ...body, status: 'pending', challenges: body.challenges.map((each) => ({ ...each, ...challenge })) },
  });
const firstTimes = (count, change) => {
  let left = count;
  return (answer) => (left-- > 0 ? change(answer) : answer);
};

const stuck = ['s1.test', 's2.test', 's3.test', 's4.test'];
/** What the authority makes of a name's check, once Pebble has ended it. */
const checks = {
  'www.rfc.test': keptOpen({ status: 'processing', error }, { 'Retry-After': 60 }),
  'www.step.test': keptOpen({ status: 'pending', error }),
  'www.late.test': firstTimes(1, keptOpen({ status: 'processing', error }, { 'Retry-After': 1 })),
  'cut.test': firstTimes(5, () => outage),
  'lost.test': firstTimes(5, () => outage),
  ...Object.fromEntries(stuck.map((site) => [site, keptOpen({ status: 'processing' })])),
};
/** The first name of each order that was asked for. */
const orders = [];
let [isDown, lostOrder] = [false, ''];

await startFront(async ({ path, payload }, askPebble) => {
  const name = payload.identifiers?.[0].value;
  if (name) orders.push(name);
  if (name && isDown) return outage;
  if (lostOrder.endsWith(path)) return { status: 404, body: { detail: 'no such order' } };
  const answer = await askPebble();
  if (name === 'lost.test') lostOrder ||= answer.headers.location;
  const { identifier, status } = answer.body;
  return (status !== 'pending' && checks[identifier?.value]?.(answer)) || answer;
});

const ordersFor = (site) => orders.filter((name) => name === site).length;
const covered = (site, names) =>
  until(async () => {
    const { subjectaltname } = (await open(`https://${site}/`, { address })).resume().socket.getPeerCertificate();
    return subjectaltname.replaceAll('DNS:', '').split(', ').sort().join(' ') === names;
  }, `${site} to have a certificate for ${names}`);

async function serve(...sites) {
  for (const site of sites) addSite(site, {}, 'owner');
  const words = ['--acme', 'admin@a.test', '--acme-directory', 'https://localhost:14001/dir'];
  await jsiteOk([`${address}:80`, `${address}:443`, ...words], trustingPebble);
}

describe('with an authority that is slow or fails', { concurrency: true }, () => {
  before(async () => {
    await Promise.all(['www.rfc.test', 'www.step.test', 'bare.test'].map(leadAstray));
    await serve('rfc.test', 'step.test', 'late.test', 'cut.test', 'lost.test', 'bare.test');
  });

  test('a name whose failed check stays open is set aside', async () => {
    for (const site of ['rfc.test', 'step.test']) {
      await covered(site, site);
      await logged(site, /www\.\w+\.test got no certificate: nobody answered/);
    }
  });

  test("a name that passes the authority's second try is kept", async () => {
    await covered('late.test', 'late.test www.late.test');
    assert.equal(ordersFor('late.test'), 1);
  });

  test('an order that an outage cut short is taken up again, unless the authority has lost it', async () => {
    await covered('cut.test', 'cut.test www.cut.test');
    await covered('lost.test', 'lost.test www.lost.test');
    assert.deepEqual(['cut.test', 'lost.test'].map(ordersFor), [1, 2]);
  });

  test("HTTP serves on until the certificate has the site's own name", async () => {
    await covered('www.bare.test', 'www.bare.test');
    assert.equal((await request('http://bare.test/', { address })).text, 'bare.test');
    assert.deepEqual((await siteStatus('bare.test')).urls, ['http://bare.test/']);

    // Until then it would look again of its own accord.
    await until(async () => (await siteStatus('bare.test')).certificate.state === 'valid');
    await leadHere('bare.test');
    rmSync('/var/lib/jsite/acme/v1/localhost_14001_dir/sites/bare.test/history.json');
    // A changed setting has the site look again.
    writeFileSync('/home/bare.test/site.toml', 'limits.idle = 10');
    await jsiteOk();
    await covered('bare.test', 'bare.test www.bare.test');
    assert.equal((await request('http://bare.test/', { address })).status, 301);
  });

  test('sites that wait for their checks block no other', async () => {
    await serve(...stuck);
    await until(() => stuck.every(ordersFor));
    await serve('next.test');
    await covered('next.test', 'next.test www.next.test');
    for (const site of stuck) assert.equal((await siteStatus(site)).certificate.state, 'ordering');
  });
});

test('orders that the authority never made use up nothing', async () => {
  const [sites, earlier] = [Array.from({ length: 70 }, (_, index) => `n${index}.test`), orders.length];
  isDown = true;
  await serve(...sites);
  // These take 15 s of CPU, which a busy machine does not give in the usual minute.
  await until(() => orders.length - earlier > 140, 'over 140 orders', 180_000);
  for (const site of sites.slice(1)) rmSync(`/home/${site}`, { recursive: true });
  await jsiteOk();
  isDown = false;
  await covered('n0.test', 'n0.test www.n0.test');
});
