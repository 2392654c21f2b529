import { serialiseAddress } from '../../settings/addresses.ts';
import type { Generation } from '../planning/generation.ts';

const fixedAtStart = ({ installed, listeners, innerSocket }: Generation) =>
  JSON.stringify([installed.nginx, installed.nginxVersion, innerSocket, listeners.map(serialiseAddress).sort()]);

/** A reload can give nginx neither another binary nor another socket of the keeper's. */
export const needsRestart = (before: Generation, after: Generation) => fixedAtStart(before) !== fixedAtStart(after);
