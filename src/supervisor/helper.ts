import type { ChildProcess } from 'node:child_process';
import { execa } from 'execa';
import type { DemandEvent, ProcessEvent, ProcessOrder } from '../../machines/effects.ts';
import { installedFile } from '../os/installed-file.ts';
import { readJsonLines } from '../os/json-lines.ts';
import { onExit } from '../os/on-exit.ts';
import { sendSignal } from '../os/processes.ts';
import { watchHealth } from '../os/watch-health.ts';

interface HelperProgram<Report> {
  /** Its bundle. It uses `obeyParent` and `tellParent`. */
  file: string;
  nodeOptions?: string[];
  env?: Record<string, string | undefined>;
  /** Throws for what is no report. */
  check(value: unknown): Report;
  longestReport: number;
}

interface Run {
  child: ChildProcess;
  emit(event: ProcessEvent): void;
  wasHeard: boolean;
}

/** The supervisor's end of a process that runs only while it is needed. Its machine decides when that starts and ends. */
export abstract class Helper<Command, Report> {
  readonly #program: HelperProgram<Report>;
  #tellDemand: (event: DemandEvent) => void = () => {};
  /** The process that takes commands. One that is leaving or being killed does not. */
  #run: Run | undefined;

  constructor(program: HelperProgram<Report>) {
    this.#program = program;
  }

  protected abstract get isNeeded(): boolean;
  /** A new process is there, and knows nothing yet. */
  protected abstract begin(): void;
  protected abstract take(report: Report): void;
  /** The process died, or is being killed. Another follows if one is still needed. */
  protected lose(_reason: string, _signal: NodeJS.Signals | null): void {}

  protected get pid(): number | undefined {
    return this.#run?.child.pid;
  }

  /** Call whenever `isNeeded` may have changed. */
  protected reconsider(): void {
    this.#tellDemand({ type: this.isNeeded ? 'DEMAND' : 'IDLE' });
  }

  /** With no process it is dropped, since `begin` tells the next one all. */
  protected send(command: Command | null): void {
    this.#run?.child.stdin?.write(`${JSON.stringify(command)}\n`);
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
    const { file, nodeOptions = [], env, check, longestReport } = this.#program;
    const { PATH, JSITE_NATIVE, TZ, TMPDIR } = process.env;
    const child = execa(process.execPath, [...nodeOptions, installedFile(file)], {
      cwd: '/',
      env: { PATH, JSITE_NATIVE, TZ, TMPDIR, ...env },
      extendEnv: false,
      detached: true,
      buffer: false,
      reject: false,
    });
    const run: Run = { child, emit, wasHeard: true };
    this.#run = run;
    const fault = (reason: string) => this.#run === run && this.fault(reason);
    child.stdin.on('error', () => {});
    readJsonLines(child.stdout, {
      check: (value) => (value === null ? null : check(value)),
      longest: longestReport,
      take: (report) => {
        run.wasHeard = true;
        if (report !== null && this.#run === run) this.take(report);
      },
      refuse: () => fault('it sent a message that jsite cannot read'),
    });
    watchHealth(child, async () => this.#isSilent(run), fault);
    onExit(child, (reason) => {
      const isLost = this.#run === run;
      if (isLost) this.#run = undefined;
      emit({ type: 'EXITED', reason, wasKilled: child.signalCode === 'SIGKILL' });
      if (isLost) this.lose(reason, child.signalCode);
    });
    if (child.pid !== undefined) emit({ type: 'SPAWNED', pid: child.pid });
    this.begin();
    return ({ type }) => {
      if (this.#run === run) this.#run = undefined;
      if (type === 'STOP') child.stdin.end();
      else if (child.kill('SIGKILL') && child.pid !== undefined) sendSignal(-child.pid, 'SIGKILL');
    };
  }

  #isSilent(run: Run): boolean {
    const { wasHeard } = run;
    run.wasHeard = false;
    if (this.#run === run) this.send(null);
    return !wasHeard;
  }
}
