// What jsite does with cgroups is tested in test/qemu. The throwaway machine has none.
import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { defaultLimits } from '../../src/settings/limits.ts';
import { parseSiteSettings } from '../../src/settings/site-settings.ts';
import { request } from '../support/clients.ts';
import { addSite } from '../support/homes.ts';
import { jsiteOk, status } from '../support/jsite.ts';
import { logged, plainText, programs, sh } from '../support/programs.ts';

after(() => jsiteOk(['-q']));

test('without cgroup v2, sites run, and whoever set a limit that needs it is warned', async () => {
  addSite('a.test', { ...programs({ hi: sh(`${plainText}; printf hi`) }), 'site.toml': '[limits]\ncpu_max = 0.5' });
  addSite('b.test');
  writeFileSync('/etc/jsite.toml', '[limits]\nmemory_max = 100_000_000');
  for (const words of [['-t'], ['127.0.0.1']]) {
    const { stderr } = await jsiteOk(words);
    assert.match(stderr, /memory_max has no effect, because \/sys\/fs\/cgroup is not cgroup v2\. Run jsite/);
    assert.match(stderr, /a\.test: warning: cpu_max has no effect/);
    assert.equal(stderr.match(/has no effect/g).length, 2);
  }
  assert.equal((await request('http://a.test/cgi/hi')).text, 'hi');
  await logged('a.test', /cpu_max has no effect/);
  const { cgroup, sites } = await status();
  assert.deepEqual([cgroup, ...sites.map(({ use }) => use)], [null, null, null]);
});

test('an owner may lower these limits, but not raise them, nor name a value that the kernel would refuse', () => {
  const allowed = { ...defaultLimits, memory_max: 2 ** 26, tasks_max: 50, cpu_max: 1 };
  const parse = (line) => parseSiteSettings(`[limits]\n${line}`, 'site.toml', allowed, false).limits;
  for (const [name, lower, higher, impossible] of [
    ['memory_max', 2 ** 25, 2 ** 27, 64],
    ['tasks_max', 40, 51, 0],
    ['cpu_weight', 1, 101, 0.5],
    ['cpu_max', 0.25, 1.5, 0.001],
  ]) {
    assert.deepEqual(parse(`${name} = ${lower}`), { ...allowed, [name]: lower });
    assert.throws(() => parse(`${name} = ${higher}`), new RegExp(`${name} may be at most ${allowed[name]}\\.`));
    assert.throws(() => parse(`${name} = ${impossible}`), new RegExp(`site.toml:2: .*${name}`));
  }
});
