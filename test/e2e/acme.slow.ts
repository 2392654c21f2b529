import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { after, before, test } from 'node:test';
import { leadAstray, startDns, startPebble } from '../support/authority.ts';
import { certificateFiles } from '../support/certificates.ts';
import { addSite, writeFiles } from '../support/homes.ts';
import { jsiteOk } from '../support/jsite.ts';
import { until } from '../support/until.ts';
import { backingOff, servedTo, start, store } from './acme.ts';

const dns = startDns();
let pebble;
after(() => Promise.all([jsiteOk(['-q']), dns.kill(), pebble.stop()]));

const minutesUntil = (time) => (Date.parse(time) - Date.now()) / 60_000;

before(async () => {
  pebble = await startPebble({ certificateValidityPeriod: 15 });
  await start();
  await until(() => servedTo('a.test'));
});

test('it is renewed when a third of its life is left, and no sooner', async () => {
  const old = await servedTo('a.test');
  const renewed = await until(
    async () => await servedTo('a.test').then((now) => now.serialNumber !== old.serialNumber && now),
  );
  const [from, to] = [Date.parse(old.valid_from), Date.parse(old.valid_to)];
  assert.ok(Date.parse(renewed.valid_from) >= to - (to - from) / 3 - 1000);
});

test('when a renewal fails the old certificate stays, across a restart too', async () => {
  await pebble.stop();
  await backingOff('a.test');
  await jsiteOk(['-q']);
  // The first releases stored the bundle alone.
  rmSync(`${store}/sites/a.test/history.json`);
  const stored = readFileSync(`${store}/sites/a.test/bundle.pem`, 'utf8').replaceAll('\n', '');
  await start();
  assert.ok(stored.includes((await servedTo('a.test')).raw.toString('base64')));
  pebble = await startPebble({ certificateValidityPeriod: 3600 });
  await until(async () => minutesUntil((await servedTo('a.test')).valid_to) > 50);
});

test("a name that does not lead here waits long, and says why in the site's log", async () => {
  await Promise.all(['lost.test', 'www.lost.test'].map(leadAstray));
  addSite('lost.test');
  await jsiteOk();
  assert.ok(minutesUntil((await backingOff('lost.test')).nextTry) > 15);
  assert.match(readFileSync('/home/lost.test/site.error.log', 'utf8'), /Check that lost\.test leads to port 80/);

  await jsiteOk(['-q']);
  await start();
  assert.ok(minutesUntil((await backingOff('lost.test')).nextTry) > 10, 'a restart forgets no refusal');
  assert.equal(pebble.log.match(/Added order/g).length, 2);
});

test("an owner's new certificate takes over, and jsite's returns when it goes", async () => {
  const issued = await servedTo('a.test');
  writeFiles('/home/a.test', certificateFiles('mine'));
  await jsiteOk();
  assert.equal((await servedTo('a.test')).subject.CN, 'mine');
  for (const file of ['site.crt', 'site.key']) rmSync(`/home/a.test/${file}`);
  await jsiteOk();
  assert.equal((await servedTo('a.test')).serialNumber, issued.serialNumber);
});

test('a rate limit is obeyed', async (t) => {
  const limiter = createServer((_, response) =>
    response.writeHead(429, { 'Retry-After': '7200' }).end('{"detail":"too many"}'),
  );
  t.after(() => limiter.close());
  await once(limiter.listen(9000, '127.0.0.1'), 'listening');
  await start('http://127.0.0.1:9000/dir');
  const { reason, nextTry } = await backingOff('a.test');
  assert.match(reason, /too many/);
  assert.ok(minutesUntil(nextTry) > 115);
});
