// `npm run chaos -- [--seed N] [--duration S] [--soak]`, as root.
import '../support/isolated.ts';
import { parseArgs } from 'node:util';
import { median } from '../support/median.ts';
import { faults, startChaos } from './chaos.ts';
import { assertFlat, pileUpOldWorkers, sampleKeeper, sampleSupervisor } from './soak.ts';

const { values } = parseArgs({
  options: {
    seed: { type: 'string', default: String(Date.now() % 1e6) },
    duration: { type: 'string', default: '180' },
    soak: { type: 'boolean', default: false },
  },
});
const [seed, duration] = [Number(values.seed), Number(values.duration)];
if (!Number.isInteger(seed) || !(duration > 0)) {
  console.error('--seed takes a whole number, and --duration a number of seconds.');
  process.exit(2);
}

console.log(`Seed ${seed}, ${duration} s. Each line has the time to recover, the fault, and what was lost.`);
const chaos = await startChaos({ seed, timed: !values.soak });
const names = Object.keys(faults).filter((name) => !(values.soak && faults[name].endsKeeper));
const times = new Map(names.map((name) => [name, []]));

/** Returns a sample for each fault, if given a way to take one. */
async function inflictFor(seconds, chosen, sample) {
  const samples = [];
  const end = performance.now() + seconds * 1000;
  for (const waiting = []; performance.now() < end; ) {
    if (waiting.length === 0) waiting.push(...chaos.shuffled(chosen));
    const name = waiting.shift();
    const { ms, line } = await chaos.inflict(name);
    console.log(line);
    times.get(name).push(ms);
    if (sample) samples.push(await sample());
  }
  return samples;
}

// A leak shows only in a process that lives long, so one supervisor sees the soak's first half through.
const sparing = names.filter((name) => !faults[name].endsSupervisor);
const ofSupervisor = values.soak && (await inflictFor(duration / 2, sparing, sampleSupervisor));
const ofKeeper = await inflictFor(values.soak ? duration / 2 : duration, names, values.soak && sampleKeeper);

const tried = [...times].filter(([, each]) => each.length > 0);
console.table(
  Object.fromEntries(
    tried.map(([name, each]) => [
      name,
      { times: each.length, 'median ms': median(each), 'worst ms': Math.max(...each) },
    ]),
  ),
);
if (values.soak) {
  assertFlat('supervisor', ofSupervisor);
  assertFlat('keeper', ofKeeper);
  await pileUpOldWorkers();
}
console.log(`Every promise held, over ${await chaos.finish()} requests and messages.`);
