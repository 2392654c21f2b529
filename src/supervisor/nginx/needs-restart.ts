import { spell } from '../../contracts/addresses.ts';
import type { Generation } from '../../contracts/generation.ts';

const fixedAtStart = ({ command, listeners, innerSocket }: Generation) =>
  JSON.stringify([command[0], innerSocket, listeners.map(spell).sort()]);

/** A reload can give nginx neither another binary nor another socket of the keeper's. */
export const needsRestart = (before: Generation, after: Generation) => fixedAtStart(before) !== fixedAtStart(after);
