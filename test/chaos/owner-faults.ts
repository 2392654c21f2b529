import assert from 'node:assert/strict';
import { rmSync, writeFileSync } from 'node:fs';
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
      const isHeld = (each) => each.state === 'T' && each.command.includes('trial.conf');
      const trial = await until(() => daemons().find(isHeld), 'a planner that waits for nginx');
      assert.match(daemons().find(({ pid }) => pid === trial.parent).command, /\/planner\./);
      process.kill(trial.parent, 'SIGKILL');
      await tested;
      await asOwnerOf(site);
      assert.equal((await request(`http://${site}/`)).headers['x-applied'], mark);
      rmSync(`/home/${site}/site.cfg`);
    },
  },
};
