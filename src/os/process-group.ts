import { sendSignal } from './processes.ts';

const lingerCheckMs = 100;

/** A program and what it started. Once seen empty it is never signalled again, since its number may be reused. */
export class ProcessGroup {
  static readonly live = new Set<ProcessGroup>();
  readonly emptied: Promise<void>;
  readonly #id: number;

  constructor(leader: number, leaderExited: Promise<unknown>) {
    this.#id = leader;
    ProcessGroup.live.add(this);
    this.emptied = new Promise((resolve) => {
      const check = () => {
        if (sendSignal(-leader, 0)) return void setTimeout(check, lingerCheckMs);
        ProcessGroup.live.delete(this);
        resolve();
      };
      leaderExited.then(check);
    });
  }

  signal(signal: NodeJS.Signals): void {
    if (ProcessGroup.live.has(this)) sendSignal(-this.#id, signal);
  }

  /** SIGTERM now, and SIGKILL for what is left after the wait. */
  end(waitMs: number): void {
    this.signal('SIGTERM');
    setTimeout(() => this.signal('SIGKILL'), waitMs);
  }
}
