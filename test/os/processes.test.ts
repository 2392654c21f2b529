import assert from 'node:assert/strict';
import { test } from 'node:test';
import { execa } from 'execa';
import { childrenOf, isAlive, readProcess } from '../../src/os/processes.ts';

test("a process that is reaped while it is read never passes for another's child", async () => {
  const forking = execa('bash', ['-c', 'for _ in {1..500}; do /bin/true; done; exit']);
  const shell = readProcess(forking.pid);
  const parents = new Set();
  while (isAlive(shell)) {
    for (let [child] = childrenOf(shell.pid); child; child = readProcess(child.pid)) parents.add(child.parent);
  }
  await forking;
  assert.deepEqual([...parents], [shell.pid]);
});
