import { join } from 'node:path';
import type { ProcessStatus } from '../contracts/status.ts';
import type { Layout } from './layout.ts';
import { checkFields, recordFormat } from './record.ts';

/** The keeper's status, for the command to read while there is no supervisor to ask. */
export interface KeeperRecord extends ProcessStatus {
  /** Whether it waits to try again after a supervisor that could not start. */
  isStuck: boolean;
}

const fileOf = (layout: Layout) => join(layout.instance, 'keeper.json');

const format = recordFormat(1, (fields) =>
  checkFields<KeeperRecord>(fields, {
    state: 'string',
    pid: 'number',
    restarts: 'number',
    reason: 'string|null',
    nextTry: 'string|null',
    isStuck: 'boolean',
  }),
);

export const writeKeeperRecord = (layout: Layout, record: KeeperRecord) => format.tryWrite(fileOf(layout), record);

export function readKeeperRecord(layout: Layout, pid: number): KeeperRecord | undefined {
  const record = format.read(fileOf(layout));
  return record?.pid === pid ? record : undefined;
}
