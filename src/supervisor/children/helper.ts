import type { DemandEvent, ProcessEvent, ProcessOrder } from '../../../machines/effects.ts';
import type { HelperName } from '../../../machines/process-table.ts';
import { readJsonLines } from '../../ipc/json-lines.ts';
import { Child, type SpawnOptions, unreadable } from './child.ts';
import { watchLiveness } from './liveness.ts';

interface Protocol<Report> {
  /** Throws for what is no report. */
  check(value: unknown): Report;
  longestReport: number;
}

/**
 * The supervisor's end of a helper, whose program uses `obeyParent` and `tellParent`. Its chart decides when that starts
 * and ends.
 */
export abstract class Helper<Command, Report> {
  readonly #name: HelperName;
  readonly #protocol: Protocol<Report>;
  #tellDemand: (event: DemandEvent) => void = () => {};
  /** The process that takes commands. One that is leaving or being killed does not. */
  #run: { child: Child; emit(event: ProcessEvent): void } | undefined;
  #lingering: NodeJS.Timeout | undefined;

  constructor(name: HelperName, protocol: Protocol<Report>) {
    this.#name = name;
    this.#protocol = protocol;
  }

  protected abstract get isNeeded(): boolean;
  /** A new process is there, and knows nothing yet. */
  protected abstract begin(): void;
  protected abstract take(report: Report): void;
  /** The process died, or is being killed. Another follows if one is still needed. */
  protected lose(_reason: string, _signal: NodeJS.Signals | null): void {}

  protected get spawnOptions(): SpawnOptions {
    return {};
  }

  protected get pid(): number | undefined {
    return this.#run?.child.pid;
  }

  /** Call whenever `isNeeded` may have changed. */
  protected reconsider(): void {
    this.#tellDemand({ type: this.isNeeded || this.#lingering ? 'DEMAND' : 'IDLE' });
  }

  /** Keeps the process for this long from now, since more work often follows. */
  protected linger(ms: number): void {
    clearTimeout(this.#lingering);
    this.#lingering = setTimeout(() => {
      this.#lingering = undefined;
      this.reconsider();
    }, ms);
  }

  /** With no process it is dropped, since `begin` tells the next one all. */
  protected send(command: Command): void {
    this.#run?.child.send(command);
  }

  protected announceReady(): void {
    this.#run?.emit({ type: 'READY' });
  }

  /** Has the process killed. */
  protected fault(reason: string): void {
    const run = this.#run;
    this.#run = undefined;
    run?.emit({ type: 'FAULTY', reason });
    if (run) this.lose(reason, null);
  }

  watchDemand(emit: (event: DemandEvent) => void): void {
    this.#tellDemand = emit;
    this.reconsider();
  }

  launch(emit: (event: ProcessEvent) => void): (order: ProcessOrder) => void {
    const { check, longestReport } = this.#protocol;
    const child = new Child(this.#name, this.spawnOptions);
    const run = { child, emit };
    this.#run = run;
    const fault = (reason: string) => this.#run === run && this.fault(reason);
    readJsonLines(child.process.stdout, {
      check: (value) => (value === null ? null : check(value)),
      longest: longestReport,
      take: (report) => report !== null && this.#run === run && this.take(report),
      refuse: () => fault(unreadable),
    });
    watchLiveness(this.#name, child, fault);
    void child.exited.then(({ reason, signal }) => {
      const isLost = this.#run === run;
      if (isLost) this.#run = undefined;
      emit({ type: 'EXITED', reason, wasKilled: signal === 'SIGKILL' });
      if (isLost) this.lose(reason, signal);
    });
    if (child.pid !== undefined) emit({ type: 'SPAWNED', pid: child.pid });
    this.begin();
    return ({ type }) => {
      if (this.#run === run) this.#run = undefined;
      if (type === 'STOP') child.process.stdin?.end();
      else child.kill();
    };
  }
}
