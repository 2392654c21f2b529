import { readProcess } from '../../../os/processes.ts';

/** What one worker says of its sessions, held against what can be true. */
export class SessionClaims {
  readonly #open = new Set<string>();
  /** The pids that have not been looked at yet, by session. */
  readonly #unchecked = new Map<string, number>();
  // A lowered limit does not end the sessions that are open.
  #most = 0;

  /** False for a session that cannot exist. */
  open(id: string, pid: number, limit: number): boolean {
    this.#most = Math.max(this.#most, limit);
    if (this.#open.has(id) || this.#open.size >= 2 * this.#most + 1024) return false;
    this.#open.add(id);
    this.#unchecked.set(id, pid);
    return true;
  }

  exited(id: string): void {
    this.#unchecked.delete(id);
  }

  ended(id: string): void {
    this.exited(id);
    this.#open.delete(id);
  }

  /** A pid that was claimed since the last call, and that is somebody else's process. */
  foreignPid(worker: number): number | undefined {
    const pids = [...this.#unchecked.values()];
    this.#unchecked.clear();
    return pids.find((pid) => (readProcess(pid)?.parent ?? worker) !== worker);
  }
}
