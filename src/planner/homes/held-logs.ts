import { closeSync, fstatSync } from 'node:fs';

const held = new Map<string, { fd: number; holders: Set<HeldLogs> }>();

/** One generation's open logs. A file has one descriptor however many sites and generations write to it. */
export class HeldLogs {
  readonly #files = new Set<string>();

  get size(): number {
    return this.#files.size;
  }

  /** Takes a descriptor over, and returns the one to use. */
  add(fd: number): number {
    const { dev, ino } = fstatSync(fd, { bigint: true });
    const file = `${dev} ${ino}`;
    const log = held.get(file) ?? { fd, holders: new Set() };
    if (log.fd !== fd) closeSync(fd);
    log.holders.add(this);
    held.set(file, log);
    this.#files.add(file);
    return log.fd;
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
