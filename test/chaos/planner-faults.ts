import assert from 'node:assert/strict';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { isAlive, readProcess } from '../../src/os/processes.ts';
import { request } from '../support/clients.ts';
import { writeFiles } from '../support/homes.ts';
import { jsiteOk, status } from '../support/jsite.ts';
import { until } from '../support/until.ts';
import { trialGate } from './process-faults.ts';

let round = 0;

/** Harms a planner in the middle of a reload, which must succeed all the same. */
const plannerFault = (signal) => ({
  async run({ site }) {
    const mark = String(++round);
    writeFiles(`/home/${site}`, { 'site.cfg': `add_header X-Planned ${mark};` });
    writeFileSync(trialGate, '');
    const reload = jsiteOk();
    await until(() => !existsSync(trialGate), 'a planner that waits for nginx');
    const planner = readProcess((await status()).planner.pid);
    process.kill(planner.pid, signal);
    await reload;
    assert.equal(isAlive(planner), false);
    assert.equal((await request(`http://${site}/`)).headers['x-planned'], mark);
    rmSync(`/home/${site}/site.cfg`);
  },
});

export const plannerFaults = {
  'the planner killed': plannerFault('SIGKILL'),
  'the planner frozen': plannerFault('SIGSTOP'),
};
