import { type SessionOrder, sessionWaits } from '../../../machines/effects.ts';
import type { Report } from '../../contracts/worker-reports.ts';
import type { Limits } from '../../settings/limits.ts';
import type { Script } from '../find-script.ts';
import { report } from '../report.ts';
import { closeInput, type Program } from '../spawn/program.ts';

export interface RunParts {
  id: string;
  program: Program;
  script: Script;
  limits: Limits;
}

/** One run of a WSX program: a session or a room. The supervisor decides when the program is ended. */
export abstract class Run<Parts extends RunParts = RunParts> {
  /** Settles when every WebSocket is closed and the process group is empty. */
  abstract readonly ended: Promise<void>;
  protected readonly parts: Parts;
  protected isConnected = true;
  #input: Buffer[] = [];
  #onDisconnect = () => {};

  constructor(parts: Parts, members?: number) {
    this.parts = parts;
    const { id, program, script } = parts;
    void program.pid.then((pid) => pid && report({ type: 'sessionOpened', id, program: script.name, pid, members }));
  }

  /** Closes every WebSocket with 1001. */
  protected abstract goAway(): void;
  protected abstract dropConnections(): void;
  /** The program has not yet read what it was given. */
  protected onBacklog(): void {}

  obey(order: SessionOrder): void {
    if (order === 'goAway') this.goAway();
    else void this.parts.program.group.signal(order === 'kill' ? 'SIGKILL' : 'SIGTERM');
    if (order === 'kill') this.dropConnections();
  }

  /** With no supervisor left, gives itself the orders of the session's chart. */
  superviseAlone(): void {
    const { endOfInputWait, terminateWait } = sessionWaits;
    const disconnected = new Promise<void>((resolve) => {
      this.#onDisconnect = resolve;
      if (!this.isConnected) resolve();
    });
    const order = (order: SessionOrder, ms: number) => () => setTimeout(() => this.obey(order), ms);
    void Promise.race([disconnected, this.parts.program.exited]).then(order('terminate', endOfInputWait));
    void disconnected.then(order('kill', endOfInputWait + terminateWait));
  }

  /** All that comes in one turn goes to the program in one write. */
  protected feed(pieces: Buffer[]): void {
    if (this.#input.length === 0) process.nextTick(() => this.#writeInput());
    this.#input.push(...pieces);
  }

  /** Nobody is left to speak to the program. */
  protected disconnect(): void {
    if (!this.isConnected) return;
    this.isConnected = false;
    this.#onDisconnect();
    this.#writeInput();
    closeInput(this.parts.program);
    this.report({ type: 'sessionDisconnected', id: this.parts.id });
  }

  /** The supervisor knows only of runs whose program has started. */
  protected report(message: Report): void {
    void this.parts.program.pid.then((pid) => pid && report(message));
  }

  #writeInput(): void {
    const [input, { stdin }] = [this.#input.splice(0), this.parts.program];
    if (input.length > 0 && stdin?.writable && !stdin.write(Buffer.concat(input))) this.onBacklog();
  }
}
