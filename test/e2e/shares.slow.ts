import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { request } from '../support/clients.ts';
import { addSite } from '../support/homes.ts';
import { daemons, jsiteOk, siteStatus } from '../support/jsite.ts';
import { addNeighbour } from '../support/neighbour.ts';
import { until } from '../support/until.ts';

const [neighbour, editor] = [addNeighbour(), addNeighbour('editor.test')];
writeFileSync('/etc/jsite.toml', 'old_generations = 2\n');
await jsiteOk(['127.0.0.1', '--watch']);
after(() => jsiteOk(['-q']));

test("an owner who keeps causing reloads gives up its own oldest WebSockets, and never a neighbour's", async () => {
  const theirs = await neighbour.session();
  const own = [];
  for (let round = 0; round < 10; round++) {
    own.push(await editor.session());
    await until(editor.change());
  }
  assert.equal(await theirs.ask('still here'), 'still here');
  assert.equal(await own[0].closed, 1001);
  assert.equal(await own.at(-1).ask('the newest'), 'the newest');

  // Nor does what the owner left behind count against the administrator's reloads.
  await neighbour.check();
  assert.equal(await theirs.ask('and now'), 'and now');
  for (const { socket } of [theirs, ...own]) socket.close();
});

test("services that freeze their workers leave places for a neighbour's", async () => {
  const service = (index) =>
    `[service.s${index}]\ncommand = ["sh", "-c", "kill -STOP $PPID; exec sleep 99"]\npath = "/${index}/"`;
  const toml = Array.from({ length: 8 }, (_, index) => service(index)).join('\n');
  addSite('freezer.test', { 'site.toml': toml });
  addNeighbour('late.test');
  await jsiteOk();
  await until(() => daemons().filter(({ state }) => state === 'T').length >= 4);
  assert.equal((await request('http://late.test/cgi/hi')).text, 'hi\n');
  // It did not have to wait for any of them to be given up on.
  assert.deepEqual(new Set((await siteStatus('freezer.test')).services.map(({ restarts }) => restarts)), new Set([0]));
});
