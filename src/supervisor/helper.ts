import type { ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { execa } from 'execa';
import type { DemandEvent, ProcessEvent, ProcessOrder } from '../../machines/effects.ts';
import { installedFile } from '../installation/installed-file.ts';
import { readJsonLines } from '../ipc/json-lines.ts';
import { watchHealth } from '../ipc/watch-health.ts';
import { withoutIoUring } from '../os/id-calls.ts';
import { libc } from '../os/libc.ts';
import { onExit } from '../os/on-exit.ts';
import { sendSignal } from '../os/processes.ts';
import { guardChannel } from './backends/guard-channel.ts';

interface HelperProgram<Report> {
  /** Its bundle. It uses `obeyParent` and `tellParent`. */
  file: string;
  nodeOptions?: string[];
  env?: Record<string, string | undefined>;
  /** Throws for what is no report. */
  check(value: unknown): Report;
  longestReport: number;
  /** Whether it has Node's channel, for `handOver`. */
  takesSockets?: boolean;
}

interface Run {
  child: ChildProcess;
  emit(event: ProcessEvent): void;
  wasHeard: boolean;
  /** For each socket on its way, what waits for the receipt. */
  inTransit: ((hasArrived: boolean) => void)[];
}

/** The supervisor's end of a process that runs only while it is needed. Its machine decides when that starts and ends. */
export abstract class Helper<Command, Report> {
  readonly #program: HelperProgram<Report>;
  #tellDemand: (event: DemandEvent) => void = () => {};
  /** The process that takes commands. One that is leaving or being killed does not. */
  #run: Run | undefined;
  #lingering: NodeJS.Timeout | undefined;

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
  protected send(command: Command | null): void {
    this.#run?.child.stdin?.write(`${JSON.stringify(command)}\n`);
  }

  /** Sends a copy of a socket, with a note. No receipt comes if there is no process, or if it dies first. */
  protected handOver(socket: Socket, note: string, onReceipt: (hasArrived: boolean) => void): void {
    if (!this.#run?.child.connected) return;
    this.#run.inTransit.push(onReceipt);
    this.#run.child.send(note, socket, { keepOpen: true }, () => {});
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
    const { file, nodeOptions = [], env, check, longestReport, takesSockets = false } = this.#program;
    const { PATH, JSITE_NATIVE, TZ, TMPDIR } = process.env;
    const child = execa(process.execPath, [...nodeOptions, installedFile(file)], {
      cwd: '/',
      env: { PATH, JSITE_NATIVE, JSITE_ADDON: libc?.addon, TZ, TMPDIR, ...withoutIoUring, ...env },
      extendEnv: false,
      detached: true,
      ipc: takesSockets,
      serialization: 'json',
      buffer: false,
      reject: false,
    });
    const run: Run = { child, emit, wasHeard: true, inTransit: [] };
    this.#run = run;
    const fault = (reason: string) => this.#run === run && this.fault(reason);
    const refuse = () => fault('it sent a message that jsite cannot read');
    child.stdin.on('error', () => {});
    readJsonLines(child.stdout, {
      check: (value) => (value === null ? null : check(value)),
      longest: longestReport,
      take: (report) => {
        run.wasHeard = true;
        if (report !== null && this.#run === run) this.take(report);
      },
      refuse,
    });
    guardChannel(child, refuse);
    child.on('internalMessage', ({ cmd }: { cmd?: unknown }) => {
      if (this.#run === run) run.inTransit.shift()?.(cmd === 'NODE_HANDLE_ACK');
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
