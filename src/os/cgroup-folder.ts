import { existsSync, readdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { orNothing } from '../errors/or-nothing.ts';
import { poll } from './poll.ts';
import { sendSignal } from './processes.ts';

/** One cgroup of version 2, as the kernel's files show it. */
export class CgroupFolder {
  readonly path: string;

  constructor(path: string) {
    this.path = path;
  }

  child(name: string): CgroupFolder {
    return new CgroupFolder(join(this.path, name));
  }

  get childNames(): string[] {
    if (!existsSync(this.path)) return [];
    return readdirSync(this.path, { withFileTypes: true }).flatMap((entry) => (entry.isDirectory() ? entry.name : []));
  }

  has(file: string): boolean {
    return existsSync(join(this.path, file));
  }

  /** Empty for a file that is not there, such as those of a controller that is off. */
  read(file: string): string {
    return orNothing(() => readFileSync(join(this.path, file), 'latin1').trim()) ?? '';
  }

  /** From a file of lines such as `oom_kill 3`. */
  count(file: string, key: string): number {
    return Number(new RegExp(`^${key} (\\d+)$`, 'm').exec(this.read(file))?.[1] ?? 0);
  }

  write(file: string, value: string | number): void {
    writeFileSync(join(this.path, file), String(value), { flag: 'r+' });
  }

  get controllers(): string[] {
    return this.read('cgroup.controllers').match(/\w+/g) ?? [];
  }

  get pids(): number[] {
    return this.read('cgroup.procs').match(/\d+/g)?.map(Number) ?? [];
  }

  get isPopulated(): boolean {
    return this.count('cgroup.events', 'populated') > 0;
  }

  /** Moves a process here. All that it starts from then on is here too. */
  take(pid: number): void {
    this.write('cgroup.procs', pid);
  }

  /** A command that is here before its first instruction runs, and keeps its pid. */
  commandFor(command: string[]): [string, ...string[]] {
    return ['/bin/sh', '-c', 'echo $$ > "$0" && exec "$@"', join(this.path, 'cgroup.procs'), ...command];
  }

  /** False while it holds a process or another cgroup. */
  remove(): boolean {
    orNothing(() => rmdirSync(this.path));
    return !existsSync(this.path);
  }

  /** Kills all that is in it, and removes it. It stops as soon as the cgroup `isWanted` again. */
  async destroy(isWanted = () => false): Promise<void> {
    // No fork escapes this. Before Linux 5.14 there is only the chase below.
    if (this.has('cgroup.kill')) this.write('cgroup.kill', 1);
    await Promise.all(this.childNames.map((name) => this.child(name).destroy(isWanted)));
    await poll(() => {
      if (isWanted()) return true;
      // A process of another pid namespace is listed as 0.
      for (const pid of this.pids) if (pid > 0) sendSignal(pid, 'SIGKILL');
      return this.remove();
    }, 4000);
  }
}
