import { parseArgs } from 'node:util';
import { median } from '../support/median.ts';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '5' },
    seconds: { type: 'string', default: '2' },
    /** For trying the benchmarks themselves: no host has more sites than this. */
    sites: { type: 'string', default: '10000' },
    logs: { type: 'boolean', default: false },
  },
});

export const settings = {
  rounds: Number(values.rounds),
  seconds: Number(values.seconds),
  mostSites: Number(values.sites),
  logs: values.logs,
  chosen: positionals,
};

const spell = (number) => number.toLocaleString('en', { maximumSignificantDigits: 3 });

export function show(label, numbers, unit) {
  const spread = numbers.length > 1 ? `  (${spell(Math.min(...numbers))} to ${spell(Math.max(...numbers))})` : '';
  console.log(`  ${label.padEnd(52)}${spell(median(numbers)).padStart(9)} ${unit}${spread}`);
  return median(numbers);
}

/** Prints a figure beside its target. A miss fails the run, once all else has been measured. */
export function judge(label, value, { atLeast = Number.NEGATIVE_INFINITY, atMost = Number.POSITIVE_INFINITY }) {
  const met = value >= atLeast && value <= atMost;
  const target = Number.isFinite(atLeast) ? `at least ${atLeast}` : `at most ${atMost}`;
  console.log(`  ${label.padEnd(52)}${value.toFixed(2).padStart(9)}  ${met ? 'met' : 'MISSED'}: ${target}`);
  if (!met) process.exitCode = 1;
}

/** Runs each contender once to warm up, and then once a round. Each round starts with another. */
export async function interleave(contenders, rounds = settings.rounds) {
  const names = Object.keys(contenders);
  const results = Object.fromEntries(names.map((name) => [name, []]));
  for (const name of names) await contenders[name]();
  for (let round = 0; round < rounds; round++) {
    for (const [index] of names.entries()) {
      const name = names[(index + round) % names.length];
      results[name].push(await contenders[name]());
    }
  }
  return results;
}

/** Prints one field of interleaved results, and returns the medians in order. */
export function showAll(results, field, unit) {
  return Object.entries(results)
    .filter(([, runs]) => runs[0][field] !== undefined)
    .map(([name, runs]) =>
      show(
        name,
        runs.map((run) => run[field]),
        unit,
      ),
    );
}

export async function timed(work) {
  const start = performance.now();
  await work();
  return { ms: performance.now() - start };
}
