import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';
import { askSupervisor } from '../../src/cli/control-client.ts';
import { connect, request } from '../support/clients.ts';
import { addHome, addSite, link, writeFiles } from '../support/homes.ts';
import { jsiteOk } from '../support/jsite.ts';
import { logged, plainText, programs, sh } from '../support/programs.ts';
import { until } from '../support/until.ts';
import { awakeWorkerPids } from '../support/usage.ts';

before(async () => {
  for (const name of ['bare.test', 'linked.test']) addSite(name);
  addHome('fred', 'fred', { 'whom/index.html': 'fred' });
  await jsiteOk(['127.0.0.1']);
});
after(() => jsiteOk(['-q']));

test('with no site.bin, any request for a program gets 404, and the worker soon goes', async () => {
  const upload = { method: 'POST', body: Buffer.alloc(8 * 2 ** 20) };
  const answers = await Promise.all([
    ...[{}, {}, { method: 'HEAD' }, upload].map((options) => request('http://bare.test/cgi/none', options)),
    request('http://bare.test/wsx/none'),
    request('http://bare.test/=fred/cgi/none'),
    connect('ws://bare.test/wsx/none').catch((refusal) => refusal),
  ]);
  for (const answer of answers) assert.equal(answer.status, 404);
  await until(() => awakeWorkerPids().length === 0, 'the workers to end', 20_000);
  await logged('bare.test', /site\.bin does not exist \(answered 404\)/);
  const metrics = await askSupervisor('/sss/jsite', { type: 'metrics' });
  assert.match(metrics, /cgi_requests_total\{site="bare.test",code="404"\} 4/);
});

test('a site.bin that is made later is live at once, also as a link', async () => {
  const hello = sh(`${plainText}; printf hello`);
  writeFiles('/home/bare.test', programs({ hello, cat: link('/bin/cat') }));
  assert.equal((await request('http://bare.test/cgi/hello')).text, 'hello');
  const { ask, socket } = await connect('ws://bare.test/wsx/cat');
  assert.equal(await ask('hello'), 'hello');
  socket.close();

  assert.equal((await request('http://linked.test/cgi/hello')).status, 404);
  writeFiles('/home/linked.test', { 'release/hello': hello, 'site.bin': link('release') });
  assert.equal((await request('http://linked.test/cgi/hello')).text, 'hello');
});
