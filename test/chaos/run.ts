// `npm run chaos -- [--seed N] [--duration S] [--soak]`, as root.
import '../support/isolated.ts';
import { parseArgs } from 'node:util';
import { median } from '../support/median.ts';
import { faults, startChaos } from './chaos.ts';
import { assertFlat, pileUpOldWorkers, sample } from './soak.ts';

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
const names = Object.keys(faults).filter((name) => !(values.soak && faults[name].endsSupervisor));
const times = new Map(names.map((name) => [name, []]));
const samples = [];
const end = performance.now() + duration * 1000;
for (const waiting = []; performance.now() < end; ) {
  if (waiting.length === 0) waiting.push(...chaos.shuffled(names));
  const name = waiting.shift();
  const { ms, line } = await chaos.inflict(name);
  console.log(line);
  times.get(name).push(ms);
  if (values.soak) samples.push(await sample());
}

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
  assertFlat(samples);
  await pileUpOldWorkers();
}
console.log(`Every promise held, over ${await chaos.finish()} requests and messages.`);
