import { isIPv6 } from 'node:net';
import { isWildcard } from '../../contracts/addresses.ts';
import type { Generation, Listener } from '../../contracts/generation.ts';

const overlap = (a: Listener, b: Listener) => a.port === b.port && isIPv6(a.host) === isIPv6(b.host);

/**
 * nginx binds new listeners before it closes old ones, so a move between a wildcard and one address on the same port
 * fails on SIGHUP although `nginx -t` passes. Nor can a reload switch to another binary.
 */
export function needsRestart(before: Generation, after: Generation): boolean {
  const boundWildcard = ({ listeners }: Generation, like: Listener) =>
    listeners.some((each) => overlap(each, like) && isWildcard(each));
  const moved = after.listeners.some(
    (listener) =>
      before.listeners.some((old) => overlap(old, listener)) &&
      boundWildcard(before, listener) !== boundWildcard(after, listener),
  );
  return moved || before.command[0] !== after.command[0];
}
