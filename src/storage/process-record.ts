import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Options } from '../contracts/options.ts';
import type { Tenant } from '../contracts/tenant.ts';
import { isAlive, readProcess } from '../os/processes.ts';
import type { Layout } from './layout.ts';

export interface RecordedProcess {
  /** An `nginx` or a `worker` may outlive its supervisor. Any other `child` may not. */
  role: 'keeper' | 'supervisor' | 'nginx' | 'worker' | 'php' | 'child';
  pid: number;
  started: number;
  /** Whom a worker works for. */
  site?: { name: string; uid: number };
}

interface Stored {
  version: 1;
  boot: string;
  options: Options;
  processes: RecordedProcess[];
}

const fileOf = (layout: Layout) => join(layout.instance, 'processes.json');
const bootId = () => readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').trim();

/** What an instance's last supervisor recorded, narrowed to the very processes that still live. */
export function readSurvivors(layout: Layout): { options: Options; processes: RecordedProcess[] } | undefined {
  try {
    const stored = JSON.parse(readFileSync(fileOf(layout), 'utf8')) as Stored;
    if (stored.version !== 1 || stored.boot !== bootId()) return undefined;
    const processes = stored.processes.filter(isAlive);
    return processes.length > 0 ? { options: stored.options, processes } : undefined;
  } catch {
    return undefined;
  }
}

/** A list of the instance's processes, kept outside the actors and on disk for whoever comes after a crash. */
export class ProcessRecord {
  readonly #file: string;
  readonly #stored: Stored;
  #weedFrom = 0;

  constructor(layout: Layout, options: Options) {
    this.#file = fileOf(layout);
    this.#stored = { version: 1, boot: bootId(), options, processes: [] };
  }

  add(role: RecordedProcess['role'], pids: (number | null | undefined)[], tenant?: Tenant): void {
    const site = tenant && { name: tenant.name, uid: tenant.owner.uid };
    const found = pids.flatMap((pid) => (pid && readProcess(pid)) || []);
    this.keep(found.map(({ pid, started }) => ({ role, pid, started, site })));
  }

  keep(processes: RecordedProcess[]): void {
    const pids = new Set(processes.map(({ pid }) => pid));
    let others = this.#stored.processes.filter((each) => !pids.has(each.pid));
    // Readers pass over the dead, and looking for them at each worker's start would slow a crawl.
    if (others.length >= this.#weedFrom) {
      others = others.filter(isAlive);
      this.#weedFrom = 2 * others.length;
    }
    this.#stored.processes = [...others, ...processes];
    this.#save();
  }

  setOptions(options: Options): void {
    this.#stored.options = options;
    this.#save();
  }

  remove(): void {
    rmSync(this.#file, { force: true });
  }

  #save(): void {
    try {
      writeFileSync(`${this.#file}.new`, JSON.stringify(this.#stored), { mode: 0o600 });
      renameSync(`${this.#file}.new`, this.#file);
    } catch {
      // A full disk must not stop a restart. The record matters only if the supervisor dies as well.
    }
  }
}
