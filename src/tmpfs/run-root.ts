import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmdirSync, statfsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import type { Mount } from '../../machines/effects.ts';
import { printable } from '../errors/printable.ts';
import { whileLocked } from '../os/lock.ts';
import { isRoot } from '../settings/defaults.ts';
import type { Options } from '../settings/options.ts';
import { makeRunFolder } from './make-run-folder.ts';

const MiB = 1024 * 1024;

/** The mount's source, by which any instance knows a tmpfs that jsite made. */
const source = 'jsite';

function sourceMountedAt(path: string): string | undefined {
  const unescaped = (field = '') =>
    field.replace(/\\(\d{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8)));
  const mounts = readFileSync('/proc/self/mounts', 'utf8').split('\n');
  return mounts.map((line) => line.split(' ')).findLast(([, point]) => unescaped(point) === path)?.[0];
}

/** The folder that jsite shares with other services, and the tmpfs on it. */
export class RunRoot {
  /** Why a plain folder serves, where it does. */
  warning: string | undefined;
  readonly #options: Options;
  #madeFolder = false;

  constructor(options: Options) {
    this.#options = options;
  }

  /** Makes the run folder under the same lock, so that no other instance finds the mount empty and removes it. */
  acquire(): Promise<Mount> {
    return this.#locked(async () => {
      const mount = await this.#mount();
      try {
        makeRunFolder(this.#options);
      } catch (error) {
        await this.#unmount();
        throw error;
      }
      return mount;
    });
  }

  release(): Promise<void> {
    return this.#locked(() => this.#unmount());
  }

  usage(): { sizeBytes: number; usedBytes: number } {
    if (!existsSync(this.#options.runRoot)) return { sizeBytes: 0, usedBytes: 0 };
    const { bsize, blocks, bfree } = statfsSync(this.#options.runRoot);
    return { sizeBytes: blocks * bsize, usedBytes: (blocks - bfree) * bsize };
  }

  #locked<Result>(work: () => Promise<Result>): Promise<Result> {
    return whileLocked(join(this.#options.stateDir, 'run-root.lock'), work);
  }

  async #mount(): Promise<Mount> {
    const { runRoot, home } = this.#options;
    this.#madeFolder = mkdirSync(runRoot, { recursive: true }) !== undefined;
    if (this.#madeFolder) chmodSync(runRoot, isRoot ? 0o711 : 0o700);
    const mounted = sourceMountedAt(runRoot);
    if (mounted === source) return 'mounted';
    if (mounted !== undefined || readdirSync(runRoot).length > 0) return 'shared';
    if (!isRoot) return 'plain';

    // A size is a ceiling and takes no memory, so it allows each home its largest files in two generations.
    const size = 64 * MiB + 8 * MiB * (existsSync(home) ? readdirSync(home).length : 0);
    const words = ['-t', 'tmpfs', '-o', `nosuid,nodev,mode=711,size=${size}`, source, runRoot];
    const { failed, stderr, shortMessage } = await execa('mount', words, { reject: false });
    if (!failed) return 'mounted';
    const cause = printable((stderr || shortMessage || '').split('\n')[0] ?? '');
    this.warning = `No tmpfs could be mounted on ${runRoot}, so it is a plain folder (${cause})`;
    return 'plain';
  }

  async #unmount(): Promise<void> {
    const { runRoot, runFolder } = this.#options;
    for (let folder = runFolder; folder !== runRoot; folder = dirname(folder)) removeIfEmpty(folder);
    if (readdirSync(runRoot).length > 0) return;
    // Never lazily: while anybody has a file or a working folder there, the mount stays.
    if (sourceMountedAt(runRoot) === source) await execa('umount', [runRoot], { reject: false });
    if (this.#madeFolder) removeIfEmpty(runRoot);
  }
}

function removeIfEmpty(folder: string): void {
  try {
    rmdirSync(folder);
  } catch {
    // Somebody else uses it.
  }
}
