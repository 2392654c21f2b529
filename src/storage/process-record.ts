import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Options } from '../contracts/options.ts';
import type { Tenant } from '../contracts/tenant.ts';
import { isAlive, readProcess } from '../os/processes.ts';
import type { Layout } from './layout.ts';
import { checkFields, recordFormat } from './record.ts';

export interface RecordedProcess {
  /** `php` is a php-fpm master. A `child` is any other process, and may not outlive its supervisor. */
  role: 'keeper' | 'supervisor' | 'nginx' | 'worker' | 'php' | 'child';
  pid: number;
  started: number;
  /** The site that it serves. */
  site?: { name: string; uid: number };
}

interface Stored {
  boot: string;
  options: Options;
  processes: RecordedProcess[];
}

const fileOf = (layout: Layout) => join(layout.instance, 'processes.json');
const bootId = () => readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').trim();

const format = recordFormat(1, (fields) => {
  const stored = checkFields<Stored>(fields, { boot: 'string', options: 'object', processes: 'array' });
  // Another release may know other options and roles, and its processes must still be found.
  checkFields<Options>(stored.options, { addresses: 'array', runFolder: 'string', stateDir: 'string' });
  for (const each of stored.processes)
    checkFields<RecordedProcess>(each, { role: 'string', pid: 'number', started: 'number', site: 'object|undefined' });
  return stored;
});

/** The last supervisor's options, and those of its processes that still live. */
export function readSurvivors(layout: Layout): { options: Options; processes: RecordedProcess[] } | undefined {
  const stored = format.read(fileOf(layout));
  if (!stored || stored.boot !== bootId()) return undefined;
  const processes = stored.processes.filter(isAlive);
  return processes.length > 0 ? { options: stored.options, processes } : undefined;
}

/** A list of the instance's processes, kept outside the actors and on disk for whoever comes after a crash. */
export class ProcessRecord {
  readonly #file: string;
  readonly #stored: Stored;
  #pruneFrom = 0;

  constructor(layout: Layout, options: Options) {
    this.#file = fileOf(layout);
    this.#stored = { boot: bootId(), options, processes: [] };
  }

  add(role: RecordedProcess['role'], pids: (number | null | undefined)[], tenant?: Tenant): void {
    const site = tenant && { name: tenant.name, uid: tenant.owner.uid };
    const found = pids.flatMap((pid) => (pid && readProcess(pid)) || []);
    this.keep(found.map(({ pid, started }) => ({ role, pid, started, site })));
  }

  keep(processes: RecordedProcess[]): void {
    const pids = new Set(processes.map(({ pid }) => pid));
    let others = this.#stored.processes.filter((each) => !pids.has(each.pid));
    // Pruning reads /proc for every entry, so it waits until the list has doubled. Readers skip the dead.
    if (others.length >= this.#pruneFrom) {
      others = others.filter(isAlive);
      this.#pruneFrom = 2 * others.length;
    }
    this.#stored.processes = [...others, ...processes];
    format.tryWrite(this.#file, this.#stored);
  }

  setOptions(options: Options): void {
    this.#stored.options = options;
    format.tryWrite(this.#file, this.#stored);
  }

  remove(): void {
    rmSync(this.#file, { force: true });
  }
}
