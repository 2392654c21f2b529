import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { connect } from '../support/clients.ts';
import { daemons, jsiteOk, status } from '../support/jsite.ts';
import { median } from '../support/median.ts';
import { until } from '../support/until.ts';
import { megabytes } from '../support/usage.ts';

const oldWorkers = () => daemons().filter(({ command }) => command.includes('shutting down')).length;

export async function sampleKeeper() {
  const { pid } = (await status()).keeper;
  return {
    descriptors: readdirSync(`/proc/${pid}/fd`).length,
    generations: readdirSync('/sss/jsite/generations').length,
    megabytes: Math.round(megabytes(pid, 'VmRSS')),
  };
}

export async function sampleSupervisor() {
  const { pid, actors } = await status();
  return {
    descriptors: readdirSync(`/proc/${pid}/fd`).length,
    actors,
    generations: readdirSync('/sss/jsite/generations').length,
    megabytes: Math.round(megabytes(pid, 'VmRSS')),
    oldWorkers: oldWorkers(),
  };
}

/** The first quarter is the warm-up. No figure of the last may lie more than a tenth above the second's. */
export function assertFlat(whose, samples) {
  const quarter = (index) => samples.slice((samples.length * index) >> 2, (samples.length * (index + 1)) >> 2);
  const rows = [0, 1, 2, 3].map((index) =>
    Object.fromEntries(Object.keys(samples[0]).map((key) => [key, median(quarter(index).map((each) => each[key]))])),
  );
  console.log(`Medians of each quarter of the ${whose}'s half of the run:`);
  console.table(rows);
  for (const key of Object.keys(rows[0]).filter((each) => each !== 'oldWorkers'))
    assert.ok(rows[3][key] <= 1.1 * rows[1][key], `the ${whose}'s ${key} grew`);
}

/** The worst case for old nginx workers: each reload leaves a session behind that never ends. */
export async function pileUpOldWorkers() {
  const sessions = [];
  for (let round = 0; round < 130; round++) {
    sessions.push(await connect('ws://c.test/wsx/echo'));
    await jsiteOk();
  }
  await until(() => oldWorkers() <= 64 * availableParallelism());
  console.log(`After ${sessions.length} reloads that each left a session open: ${oldWorkers()} old nginx workers`);
  for (const { socket } of sessions) socket.terminate();
}
