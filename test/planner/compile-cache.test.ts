import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { beforeEach, test } from 'node:test';
import { parseCommand } from '../../src/cli/parse-command.ts';
import { layoutOf } from '../../src/storage/layout.ts';
import { makeGeneration } from '../../src/supervisor/planning/make-generation.ts';
import { withPlanner } from '../../src/supervisor/planning/test-configuration.ts';
import { addSite } from '../support/homes.ts';

const { defaults } = parseCommand([]);
for (const folder of ['/var/log/jsite', '/sss/jsite', layoutOf(defaults).instance])
  mkdirSync(folder, { recursive: true });

let number = 0;
function plan(previous = undefined, more = {}) {
  const options = { ...defaults, addresses: ['127.0.0.1', 'https://127.0.0.1'], ...more };
  const request = { options, number: ++number, secret: 'cache', socketSuffix: '', dryRun: false, previous };
  return withPlanner((planner) => makeGeneration(planner, request));
}

const configOf = ({ configFile }) => readFileSync(configFile, 'utf8');
const serversNamed = (generation, name) =>
  configOf(generation)
    .match(/(?<=server_name ).*(?=;)/g)
    .filter((names) => names.split(' ').includes(name)).length;

beforeEach(() => {
  for (const name of ['a.test', 'b.test', 'shop.a.test', 'lcl.a.test'])
    rmSync(`/home/${name}`, { recursive: true, force: true });
});

test('a site that uses only its own names is not compiled again when another is added', async () => {
  addSite('a.test', { 'site.cfg': 'server { server_name a.test; add_header X-Fresh $server_name; }' });
  const first = await plan();
  const cache = `${dirname(first.configFile)}/compiled.json`;
  writeFileSync(cache, readFileSync(cache, 'utf8').replaceAll('add_header X-Fresh', 'add_header X-Cached'));
  addSite('b.test', {});
  assert.match(configOf(await plan(first)), /X-Cached/);
});

test('a server_name goes to the site that is added under it, and comes back when that is removed', async () => {
  addSite('a.test', { 'site.cfg': 'server { server_name a.test shop.a.test; }' });
  const keepsName = (generation) => configOf(generation).includes('server_name a.test shop.a.test');
  const first = await plan();
  addSite('shop.a.test', {});
  const second = await plan(first);
  rmSync('/home/shop.a.test', { recursive: true });
  assert.deepEqual([first, second, await plan(second)].map(keepsName), [true, false, true]);
});

test('a site with no site.cfg gives up its local name to a site that is added under it', async () => {
  addSite('a.test', {});
  const first = await plan(undefined, { localCa: true });
  addSite('lcl.a.test', {});
  const [cached, fresh] = [await plan(first, { localCa: true }), await plan(undefined, { localCa: true })];
  assert.equal(serversNamed(cached, 'lcl.a.test'), serversNamed(fresh, 'lcl.a.test'));
});
