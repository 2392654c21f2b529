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
  readonly id: Promise<number | undefined>;
  /** Until its leader has been loaded. */
  startingSince: number | undefined = performance.now();

  constructor(leader: Promise<number | undefined>, leaderExited: Promise<unknown>) {
    this.id = leader.then((id) => {
      this.startingSince = undefined;
      return id;
    });
    ProcessGroup.live.add(this);
    this.emptied = leaderExited.then(async () => {
      const id = await leader;
      while (id && hasMembers(id)) await new Promise((resolve) => setTimeout(resolve, lingerCheckMs));
      ProcessGroup.live.delete(this);
    });
  }

  async signal(signal: NodeJS.Signals): Promise<void> {
    const id = await this.id;
    if (id && ProcessGroup.live.has(this)) sendSignal(-id, signal);
  }

  /** SIGTERM now, and SIGKILL for what is left after the wait. */
  end(waitMs: number): void {
    void this.signal('SIGTERM');
    setTimeout(() => this.signal('SIGKILL'), waitMs);
  }
}
