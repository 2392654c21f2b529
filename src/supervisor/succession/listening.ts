import { isIPv6 } from 'node:net';
import * as z from 'zod';
import type { ListenAddress } from '../../settings/addresses.ts';
import { isWildcard, serialiseAddress } from '../../settings/addresses.ts';
import { recordFormat } from '../../storage/record.ts';

const format = recordFormat(1, z.object({ listeners: z.array(z.object({ host: z.string(), port: z.int() })) }).parse);

const isLoopback = ({ host }: ListenAddress) => host.startsWith('127.') || host === '::1';
const covers = (old: ListenAddress, { host }: ListenAddress) =>
  old.host === host || (isWildcard(old) && isIPv6(old.host) === isIPv6(host));

/** A warning if other machines can reach these listeners at an address that the last run did not have. */
export function warnOfWidening(file: string, listeners: ListenAddress[]): string[] {
  const before = format.read(file)?.listeners;
  if (!before) return [];
  const wider = listeners.filter((each) => !isLoopback(each) && !before.some((old) => covers(old, each)));
  if (wider.length === 0) return [];
  const [now, then] = [wider, before].map((each) => each.map(serialiseAddress).join(' '));
  return [
    `This start listens more widely than the run before: on ${now}, where that had ${then}. If that is not meant, run jsite again with the addresses that you want.`,
  ];
}

export function rememberListeners(file: string, listeners: ListenAddress[]): void {
  format.tryWrite(file, { listeners: listeners.map(({ host, port }) => ({ host, port })) });
}
