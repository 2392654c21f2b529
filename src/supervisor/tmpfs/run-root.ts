import { chmodSync, existsSync, mkdirSync, readdirSync, rmdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Mount } from '../../../machines/effects.ts';
import type { Options } from '../../contracts/options.ts';
import { Failure } from '../../errors/failure.ts';
import { orNothing } from '../../errors/or-nothing.ts';
import { diskUsage } from '../../os/disk-usage.ts';
import { whileLocked } from '../../os/lock.ts';
import { isRoot } from '../../os/processes.ts';
import { canChange, type MountOptions, splitMountOptions } from '../../settings/mount-options.ts';
import { checkRemount } from './check-remount.ts';
import { makeRunFolder } from './make-run-folder.ts';
import { blameOption, mount, remount, unmount } from './mount-command.ts';
import { mountAt } from './mount-table.ts';

const MiB = 1024 * 1024;
const warnFrom = 0.8;

/** A size is a ceiling and takes no memory, so it allows each home its largest files in two generations. */
const bytesFor = (homes: number) => 64 * MiB + 8 * MiB * homes;
const hasSize = (options: MountOptions) => options.has('size') || options.has('nr_blocks');
const removeIfEmpty = (folder: string) => orNothing(() => rmdirSync(folder));

/** The folder that jsite shares with other services, and the tmpfs on it. */
export class RunRoot {
  readonly #options: Options;
  #madeFolder = false;
  #homes = 0;
  /** Why no tmpfs could be mounted, if so. */
  #complaint: string | undefined;
  /** The administrator's options that were last asked for and not refused. */
  #accepted = '';

  constructor(options: Options) {
    this.#options = options;
  }

  /** Makes the run folder under the same lock, so that no other instance finds the mount empty and removes it. */
  acquire(wanted: string): Promise<Mount> {
    return this.#locked(async () => {
      try {
        const kind = await this.#mount(wanted);
        makeRunFolder(this.#options);
        return kind;
      } catch (error) {
        await this.#unmount();
        throw error;
      }
    });
  }

  /** Applies options that have changed or are given again. Unless the administrator chose a size, it also makes room for the homes. */
  async adjust(wanted: string, givenAgain = false): Promise<void> {
    const { runRoot } = this.#options;
    const present = mountAt(runRoot);
    if (present?.isOwn) {
      const options = splitMountOptions(wanted === this.#accepted && !givenAgain ? '' : wanted);
      checkRemount(runRoot, options, present.options);
      const changes = new Map([...options].filter(([name]) => canChange(name)));
      const { sizeBytes, usedBytes } = diskUsage(runRoot);
      const needed = Math.max(bytesFor(this.#homes), 2 * usedBytes);
      const sizeIsChosen = existsSync(this.#sizeChosenFile) || hasSize(options);
      if (!sizeIsChosen && sizeBytes > 0 && sizeBytes < needed) changes.set('size', String(needed));
      const complaint = changes.size > 0 && (await remount(runRoot, changes));
      if (complaint && options.size > 0) {
        await blameOption(changes);
        throw new Failure(`${runRoot} could not be remounted with ${wanted} (${complaint}). Leave those options out.`);
      }
      if (hasSize(options)) writeFileSync(this.#sizeChosenFile, '');
    }
    this.#accepted = wanted;
  }

  makeRoom(homes: number): Promise<void> {
    this.#homes = homes;
    return this.adjust(this.#accepted);
  }

  release(): Promise<void> {
    return this.#locked(() => this.#unmount());
  }

  get notices(): string[] {
    const { runRoot } = this.#options;
    if (this.#complaint)
      return [`No tmpfs could be mounted on ${runRoot}, so it is a plain folder (${this.#complaint})`];
    if (!mountAt(runRoot)?.isOwn) {
      return this.#accepted
        ? [`The tmpfs options ${this.#accepted} are not applied, since jsite did not mount ${runRoot}.`]
        : [];
    }
    const { uid } = statSync(runRoot);
    return uid === 0
      ? []
      : [`${runRoot} belongs to uid ${uid}, who can replace jsite's run files and so gain root's rights.`];
  }

  /** A warning while space or inodes run short. A disk gets one only when it is full, since 80 % is normal there. */
  get shortage(): string | undefined {
    const { runRoot } = this.#options;
    const { isTmpfs, isFull, sizeBytes, usedBytes, inodes, usedInodes } = diskUsage(runRoot);
    const [space, entries] = [usedBytes / sizeBytes || 0, usedInodes / inodes || 0];
    if (!isFull && !(isTmpfs && Math.max(space, entries) >= warnFrom)) return undefined;
    const [what, option] = space >= entries ? ['space', 'size'] : ['inodes', 'nr_inodes'];
    const use = `${Math.floor(100 * Math.max(space, entries))} % of its ${what} in use`;
    const fix = mountAt(runRoot)?.isOwn ? `, or reload with a larger --tmpfs ${option}=` : '';
    return `${runRoot} is ${isFull ? 'full' : 'nearly full'}, with ${use}. Delete files there${fix}.`;
  }

  /** Exists while the mount has a size that the administrator chose, so that no instance changes that. */
  get #sizeChosenFile(): string {
    return join(this.#options.stateDir, `size-chosen-${encodeURIComponent(this.#options.runRoot)}`);
  }

  #locked<Result>(work: () => Promise<Result>): Promise<Result> {
    return whileLocked(join(this.#options.stateDir, 'run-root.lock'), work);
  }

  async #mount(wanted: string): Promise<Mount> {
    const { runRoot } = this.#options;
    if (mkdirSync(runRoot, { recursive: true }) !== undefined) {
      this.#madeFolder = true;
      chmodSync(runRoot, isRoot ? 0o711 : 0o700);
    }
    const present = mountAt(runRoot);
    if (present || readdirSync(runRoot).length > 0) {
      await this.adjust(wanted);
      return present?.isOwn ? 'mounted' : 'shared';
    }
    const options = splitMountOptions(wanted);
    this.#accepted = wanted;
    if (!isRoot) return 'plain';

    if (hasSize(options)) writeFileSync(this.#sizeChosenFile, '');
    else rmSync(this.#sizeChosenFile, { force: true });
    const size = hasSize(options) ? '' : `size=${bytesFor(this.#homes)}`;
    this.#complaint = await mount(runRoot, splitMountOptions(`mode=711,${size},${wanted}`));
    if (this.#complaint && wanted) await blameOption(options);
    return this.#complaint ? 'plain' : 'mounted';
  }

  async #unmount(): Promise<void> {
    const { runRoot, runFolder } = this.#options;
    for (let folder = runFolder; folder !== runRoot; folder = dirname(folder)) removeIfEmpty(folder);
    if (!existsSync(runRoot) || readdirSync(runRoot).length > 0) return;
    // Never lazily: while anybody has a file or a working folder there, the mount stays.
    if (mountAt(runRoot)?.isOwn) await unmount(runRoot);
    if (this.#madeFolder) removeIfEmpty(runRoot);
  }
}
