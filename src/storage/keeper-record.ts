import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ProcessStatus } from '../contracts/status.ts';
import type { Layout } from './layout.ts';

/** How the keeper does, for the command to read while there is no supervisor to ask. */
export interface KeeperRecord extends ProcessStatus {
  /** Whether it waits to try again after a supervisor that could not start. */
  isStuck: boolean;
}

const fileOf = (layout: Layout) => join(layout.instance, 'keeper.json');

/** False if it could not be written: a full disk must not stop a restart. */
export function writeKeeperRecord(layout: Layout, record: KeeperRecord): boolean {
  try {
    writeFileSync(`${fileOf(layout)}.new`, JSON.stringify({ version: 1, ...record }), { mode: 0o600 });
    renameSync(`${fileOf(layout)}.new`, fileOf(layout));
    return true;
  } catch {
    return false;
  }
}

export function readKeeperRecord(layout: Layout, pid: number): KeeperRecord | undefined {
  try {
    const { version, ...record } = JSON.parse(readFileSync(fileOf(layout), 'utf8')) as KeeperRecord & {
      version: unknown;
    };
    return version === 1 && record.pid === pid ? record : undefined;
  } catch {
    return undefined;
  }
}
