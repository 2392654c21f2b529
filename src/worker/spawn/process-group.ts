import { libc } from '../../os/libc.ts';
import { sendSignal } from '../../os/processes.ts';

const lingerCheckMs = 100;
const kill = libc?.bind<(pid: number, signal: 0) => number>('int kill(int, int)');

/** Node's own call throws when the group is empty, which is the usual case and slow. */
const hasMembers = (group: number) => (kill ? kill(-group, 0) === 0 : sendSignal(-group, 0));

/** A program and what it started. Once seen empty it is never signalled again, since its number may be reused. */
export class ProcessGroup {
  static readonly live = new Set<ProcessGroup>();
  readonly emptied: Promise<void>;
  readonly id: number;

  constructor(leader: number, leaderExited: Promise<unknown>) {
    this.id = leader;
    ProcessGroup.live.add(this);
    this.emptied = new Promise((resolve) => {
      const check = () => {
        if (hasMembers(leader)) return void setTimeout(check, lingerCheckMs);
        ProcessGroup.live.delete(this);
        resolve();
      };
      leaderExited.then(check);
    });
  }

  signal(signal: NodeJS.Signals): void {
    if (ProcessGroup.live.has(this)) sendSignal(-this.id, signal);
  }

  /** SIGTERM now, and SIGKILL for what is left after the wait. */
  end(waitMs: number): void {
    this.signal('SIGTERM');
    setTimeout(() => this.signal('SIGKILL'), waitMs);
  }
}
