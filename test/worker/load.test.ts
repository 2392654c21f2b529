import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { basename, join } from 'node:path';
import { test } from 'node:test';
import { execa } from 'execa';
import { defaultLimits } from '../../src/contracts/settings/limits.ts';
import { cacheFileOf, workerParts } from '../../src/contracts/worker-parts.ts';
import { installedFile } from '../../src/os/installed-file.ts';
import { libc } from '../../src/os/libc.ts';
import { isRoot } from '../../src/os/processes.ts';

const bare = { env: {}, extendEnv: false };
const owner = isRoot ? { name: '65534', uid: 65_534, gid: 65_534 } : { ...userInfo(), name: userInfo().username };

test("V8 takes each of the build's code caches, and only their owner can write them", async () => {
  const check = `const [, file, cache] = process.argv;
    new vm.Script(fs.readFileSync(file, 'latin1'), { cachedData: fs.readFileSync(cache) }).cachedDataRejected`;
  for (const file of Object.values(workerParts).map(installedFile)) {
    assert.equal((await execa(process.execPath, ['-p', check, file, cacheFileOf(file)], bare)).stdout, 'false');
    assert.equal(statSync(cacheFileOf(file)).mode & 0o022, 0);
  }
});

test('no library for checking settings has slipped into the code that every worker loads', () => {
  assert.doesNotMatch(
    readFileSync(installedFile(workerParts.main), 'latin1'),
    /node_modules\/(zod|smol-toml|xstate)\//,
  );
});

for (const [kind, parts, cache] of [
  ['cgi', ['main'], undefined],
  ['wsx', ['main', 'ws'], 'no bytecode'],
]) {
  test(`a ${kind} worker needs only ${parts.join(' and ')}, from a private folder, with ${cache ?? 'no cache'}`, async (t) => {
    const folder = mkdtempSync(join(tmpdir(), 'worker-'));
    t.after(() => rmSync(folder, { recursive: true }));
    for (const file of ['worker.cjs', ...parts.map((part) => workerParts[part])].map(installedFile))
      copyFileSync(file, join(folder, basename(file)));
    if (cache) writeFileSync(cacheFileOf(join(folder, workerParts.main)), cache);

    const env = { JSITE_ADDON: libc.addon };
    const worker = fork(join(folder, 'worker.cjs'), { env, execArgv: [], stdio: ['ignore', 'pipe', 'inherit', 'ipc'] });
    t.after(() => worker.kill());
    worker.send({ type: 'assign', role: { kind }, owner, settings: { limits: defaultLimits } });
    const [said] = await Promise.race([once(worker.stdout, 'data'), once(worker, 'exit')]);
    assert.match(String(said), /^\{"type":"ready"\}/);
  });
}
