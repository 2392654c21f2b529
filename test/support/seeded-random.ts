import fc from 'fast-check';

/** Choices that the same seed repeats. */
export function seededRandom(seed) {
  const numbers = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 5000 });
  let next = 0;
  const draw = () => numbers[next++ % numbers.length];
  return {
    pick: (choices) => choices[draw() % choices.length],
    shuffled: (items) =>
      items
        .map((item) => [draw(), item])
        .sort(([a], [b]) => a - b)
        .map(([, item]) => item),
  };
}
