import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { execa } from 'execa';
import { cacheFileOf, nodeOptionsOf, partFileOf } from '../../src/installation/code-parts.ts';
import { installedFile } from '../../src/installation/installed-file.ts';
import { libc } from '../../src/os/libc.ts';
import { isRoot } from '../../src/os/processes.ts';
import { defaultLimits } from '../../src/settings/limits.ts';

const bare = { env: {}, extendEnv: false };
const owner = isRoot ? { name: '65534', uid: 65_534, gid: 65_534 } : { ...userInfo(), name: userInfo().username };

const parts = readdirSync(installedFile('.')).filter((name) => /^worker-.*\.cjs$/.test(name));

for (const program of ['worker', 'planner', 'supervisor'])
  test(`V8 takes the ${program}'s bytecode, and only its owner can write that`, async () => {
    const names = program === 'worker' ? parts : [partFileOf(program, 'main')];
    const files = names.map(installedFile).map((file) => [file, cacheFileOf(file)]);
    const check = `JSON.parse(process.argv[1]).map(([file, cache]) =>
    new vm.Script(fs.readFileSync(file, 'utf8'), { cachedData: fs.readFileSync(cache) }).cachedDataRejected).join()`;
    const { stdout } = await execa(
      process.execPath,
      [...nodeOptionsOf(program), '-p', check, JSON.stringify(files)],
      bare,
    );
    assert.equal(stdout, files.map(() => false).join());
    for (const [, cache] of files) assert.equal(statSync(cache).mode & 0o022, 0);
  });

test('no library for checking settings has slipped into a worker', () => {
  for (const part of parts) assert.doesNotMatch(readFileSync(installedFile(part), 'utf8'), /ZodError|TomlError/);
});

for (const [kind, others, cache] of [
  ['cgi', ['wsx-host', 'service-host', 'execa-spawner'], undefined],
  ['wsx', ['service-host', 'execa-spawner'], 'a damaged cache'],
]) {
  test(`a ${kind} worker starts without other kinds' code, from a private folder, with ${cache ?? 'no cache'}`, async (t) => {
    const folder = mkdtempSync(join(tmpdir(), 'worker-'));
    t.after(() => rmSync(folder, { recursive: true }));
    for (const name of ['worker.cjs', ...parts]) copyFileSync(installedFile(name), join(folder, name));
    for (const other of others) rmSync(join(folder, partFileOf('worker', other)));
    if (cache) writeFileSync(cacheFileOf(join(folder, partFileOf('worker', 'main'))), cache);

    const env = { JSITE_ADDON: libc.addon };
    const worker = fork(join(folder, 'worker.cjs'), { env, execArgv: [], stdio: ['pipe', 'pipe', 'inherit', 'ipc'] });
    t.after(() => worker.kill());
    worker.send({ type: 'work', role: { kind }, owner, settings: { limits: defaultLimits } });
    const [said] = await Promise.race([once(worker.stdout, 'data'), once(worker, 'exit')]);
    assert.match(String(said), /^\{"type":"ready"\}/);
  });
}
