import { closeSync, constants, fstatSync, lstatSync, openSync, readSync, type Stats, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SiteLog } from '../contracts/owners.ts';
import { codeOf } from '../errors/failure.ts';
import { asOwner } from '../os/identity.ts';
import { complain, say } from './print.ts';

const earlierLines = 10;
const chunk = Buffer.alloc(65_536);

/** One with no owner is jsite's own. */
type FollowedLog = Omit<SiteLog, 'owner'> & Partial<SiteLog>;

/** Root follows a link only as the owner, who may have pointed it at anything. */
function openLog({ path, owner }: FollowedLog): number {
  const flags = constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY;
  if (owner && lstatSync(path).isSymbolicLink()) return asOwner(owner, () => openSync(path, flags));
  return openSync(path, flags | constants.O_NOFOLLOW);
}

/** Follows a log by its name, so through a rotation too. */
class Follower {
  readonly #log: FollowedLog;
  #file: { fd: number; stat: Stats; position: number } | undefined;
  #isFirstRead = true;
  #trouble: string | undefined;

  constructor(log: FollowedLog) {
    this.#log = log;
  }

  /** The lines that have come since the last call. The first call gives the last few. */
  read(): string[] {
    let lines = this.#readOn();
    if (lines.length === 0 && this.#openAnew()) lines = this.#readOn();
    if (this.#isFirstRead) lines = lines.slice(-earlierLines);
    this.#isFirstRead = false;
    return lines.map((line) => `${this.#log.label}: ${line}`);
  }

  #readOn(): string[] {
    const file = this.#file;
    if (!file) return [];
    if (fstatSync(file.fd).size < file.position) file.position = 0;
    const bytes = chunk.subarray(0, readSync(file.fd, chunk, 0, chunk.length, file.position));
    // Half a line waits for its end, unless it fills the chunk.
    const length = bytes.lastIndexOf('\n') + 1 || (bytes.length === chunk.length ? bytes.length : 0);
    file.position += length;
    return length > 0 ? bytes.toString('utf8', 0, length).replace(/\n$/, '').split('\n') : [];
  }

  /** Whether the name now leads to another file. */
  #openAnew(): boolean {
    const { path } = this.#log;
    try {
      const stat = statSync(path);
      if (stat.ino === this.#file?.stat.ino && stat.dev === this.#file.stat.dev) return false;
      if (!stat.isFile()) return this.#tell('is no regular file, so this log is off');
      const fd = openLog(this.#log);
      if (this.#file) closeSync(this.#file.fd);
      this.#file = { fd, stat, position: this.#isFirstRead ? Math.max(stat.size - chunk.length, 0) : 0 };
      this.#trouble = undefined;
      return true;
    } catch (error) {
      // A rotation leaves the name free for a moment.
      return codeOf(error) === 'ENOENT'
        ? false
        : this.#tell(`cannot be read (${codeOf(error)}). See its owner and mode`);
    }
  }

  #tell(trouble: string): false {
    if (trouble !== this.#trouble) complain([`${this.#log.path} ${trouble}.`]);
    this.#trouble = trouble;
    return false;
  }
}

/** Never returns. */
export async function followLogs(logs: FollowedLog[], show: (lines: string[]) => unknown = say): Promise<never> {
  const followers = logs.map((log) => new Follower(log));
  for (;;) {
    const lines = followers.flatMap((follower) => follower.read());
    if (lines.length > 0) show(lines);
    await sleep(lines.length > 0 ? 0 : 200);
  }
}
