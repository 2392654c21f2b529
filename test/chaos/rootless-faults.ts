import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { isAlive, readProcess } from '../../src/os/processes.ts';
import { open, request } from '../support/clients.ts';
import { jsiteOk, status } from '../support/jsite.ts';
import { until } from '../support/until.ts';

async function kill(name) {
  const victim = readProcess((await status())[name].pid);
  process.kill(victim.pid, 'SIGKILL');
  await until(() => !isAlive(victim), `the end of ${name}`);
}

/** Kills the server under a viewer. The URL must answer again. */
const dashboardFault = {
  async run() {
    await jsiteOk(['--dashboard']);
    const url = (await status()).dashboard;
    const viewer = (await open(url.replace('/?', '/events?'))).on('error', () => {});
    await kill('dashboardServer');
    viewer.destroy();
    assert.equal((await request(url)).status, 200);
    await jsiteOk(['--dashboard', 'off']);
  },
};

/** Kills the client while it waits for an authority that never answers. Another must ask again. */
const acmeFault = {
  async run() {
    const callers = new Set();
    const authority = createServer((socket) => {
      callers.add(socket.on('error', () => {}).on('close', () => callers.delete(socket)));
      socket.resume();
    });
    await once(authority.listen(0, '127.0.0.1'), 'listening');
    await jsiteOk(['--acme', 'admin@a.test', '--acme-directory', `http://127.0.0.1:${authority.address().port}/`]);
    await until(() => callers.size > 0, 'a call on the authority');
    const before = new Set(callers);
    await kill('acmeClient');
    await until(() => [...callers].some((each) => !before.has(each)), 'another call on the authority');
    await jsiteOk(['--acme', 'off']);
    authority.close();
    for (const socket of callers) socket.destroy();
  },
};

export const rootlessFaults = {
  "the dashboard's server killed": dashboardFault,
  'the ACME client killed': acmeFault,
};
