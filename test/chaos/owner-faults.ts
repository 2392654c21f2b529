import assert from 'node:assert/strict';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { runAs } from '../support/as-user.ts';
import { request } from '../support/clients.ts';
import { addUser, writeFiles } from '../support/homes.ts';
import { command, daemons } from '../support/jsite.ts';
import { until } from '../support/until.ts';
import { trialGate } from './process-faults.ts';

let round = 0;

async function asOwnerOf(site, ...words) {
  const owner = addUser(site.replaceAll('.', '-'));
  const { exitCode, stderr } = await runAs(owner, [process.execPath, command, '--site', ...words]);
  assert.equal(exitCode, 0, stderr);
}

export const ownerFaults = {
  "an owner's test loses its planner, and the owner applies": {
    async run({ site }) {
      const mark = String(++round);
      writeFiles(`/home/${site}`, { 'site.cfg': `add_header X-Applied ${mark};` });
      writeFileSync(trialGate, '');
      const tested = asOwnerOf(site, '-t');
      await until(() => !existsSync(trialGate), 'a planner that waits for nginx');
      const planners = daemons().filter((each) => each.command.includes('/planner.'));
      assert.equal(planners.length, 1);
      process.kill(planners[0].pid, 'SIGKILL');
      await tested;
      await asOwnerOf(site);
      assert.equal((await request(`http://${site}/`)).headers['x-applied'], mark);
      rmSync(`/home/${site}/site.cfg`);
    },
  },
};
