import assert from 'node:assert/strict';
import { openSync } from 'node:fs';
import { after, test } from 'node:test';
import { childrenOf } from '../../../src/os/processes.ts';
import { describeExit } from '../../../src/worker/spawn/program.ts';
import { spawnProgram } from '../../../src/worker/spawn/spawn-program.ts';

// A worker has its heartbeat. Waiting for a signal keeps no process alive.
const alive = setInterval(() => {}, 1000);
after(() => clearInterval(alive));

const stdin = openSync('/dev/null', 'r');
const start = (command, more = {}) =>
  spawnProgram({ command, cwd: '/', env: new Map(), stdin, stdout: 'lazy', ...more });

async function outcomeOf({ stdout, exited, group }) {
  let output = '';
  stdout.on('data', (chunk) => {
    output += chunk;
  });
  await Promise.all([new Promise((resolve) => stdout.on('close', resolve)), group.emptied]);
  return { output, ending: describeExit(await exited) };
}

/** More than there are threads, so that the event loop starts some itself. */
const burst = (run) => Promise.all(Array.from({ length: 12 }, (_, index) => run(index)));

test('programs that start side by side each get their own folder, variables, output and exit', async () => {
  for (let round = 0; round < 20; round++) {
    await burst(async (index) => {
      const cwd = ['/', '/usr', '/dev'][index % 3];
      const program = start(['/bin/sh', '-c', 'pwd; echo $N; exit $N'], { cwd, env: new Map([['N', String(index)]]) });
      assert.deepEqual(await outcomeOf(program), {
        output: `${cwd}\n${index}\n`,
        ending: `ended with exit code ${index}`,
      });
    });
  }
  assert.deepEqual(childrenOf(process.pid), []);
});

test('a file that the kernel will not run ends with the reason, and has no pid', () =>
  burst(async (index) => {
    const [file, reason] =
      index % 2 ? ['/missing', /no such file.*ENOENT/] : ['/dev/null', /permission denied.*EACCES/];
    const program = start([file]);
    const { output, ending } = await outcomeOf(program);
    assert.deepEqual([await program.pid, output], [undefined, '']);
    assert.match(ending, /^could not be started: /);
    assert.match(ending, reason);
  }));

test('a signal that is sent during the start reaches the program', () =>
  burst(async () => {
    const program = start(['/bin/sleep', '600']);
    void program.group.signal('SIGTERM');
    assert.equal((await outcomeOf(program)).ending, 'was killed by SIGTERM');
  }));

test('a program is listed among the children, whichever thread started it', () =>
  burst(async () => {
    const { pid, group } = start(['/bin/sleep', '600']);
    const own = await pid;
    const listed = childrenOf(process.pid).map((child) => child.pid);
    await group.signal('SIGKILL');
    await group.emptied;
    assert.ok(listed.includes(own));
  }));

test('an environment as large as the largest request header arrives whole', async () => {
  const env = new Map(['A', 'B', 'C'].map((name) => [name, name.repeat(100_000)]));
  const { output } = await outcomeOf(start(['/usr/bin/env'], { env }));
  assert.equal(output, [...env].map(([name, value]) => `${name}=${value}\n`).join(''));
});
