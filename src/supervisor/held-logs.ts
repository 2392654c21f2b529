import { closeSync, constants, openSync } from 'node:fs';
import type { OpenedLog } from '../contracts/planner.ts';
import { O_PATH } from '../os/follow-root-links.ts';

const held = new Map<string, { fd: number; holders: Set<HeldLogs> }>();

/**
 * The logs that one generation, or one write, needs. nginx and the clerk reach them through the supervisor's
 * descriptors, and so never open an owner's path as root. A file has one descriptor however many hold it.
 */
export class HeldLogs {
  readonly #files = new Set<string>();

  /** Takes a descriptor of its own for a log that the planner has open, and gives the path of that. */
  adopt(planner: number, { file, fd, isLocal }: OpenedLog): string {
    // While it is open for writing, its owner can take no lease that would hold nginx up. But on any other file system
    // even closing it could wait for ever, so there it is only a handle.
    const flags = isLocal ? constants.O_WRONLY | constants.O_APPEND | constants.O_NONBLOCK : O_PATH;
    if (!held.has(file)) held.set(file, { fd: openSync(`/proc/${planner}/fd/${fd}`, flags), holders: new Set() });
    return this.keep(file) ?? '';
  }

  /** Gives its path, or undefined if nobody holds it any longer. */
  keep(file: string): string | undefined {
    const log = held.get(file);
    if (!log) return undefined;
    log.holders.add(this);
    this.#files.add(file);
    return `/proc/${process.pid}/fd/${log.fd}`;
  }

  release(): void {
    for (const file of this.#files) {
      const log = held.get(file);
      if (!log?.holders.delete(this) || log.holders.size > 0) continue;
      closeSync(log.fd);
      held.delete(file);
    }
  }
}
