import { type ChildProcess, type StdioOptions, spawn } from 'node:child_process';
import { type ProcessName, rowOf } from '../../../machines/process-table.ts';
import { lastWordsIn } from '../../errors/last-words.ts';
import { nodeOptionsOf } from '../../installation/code-parts.ts';
import { installedFile } from '../../installation/installed-file.ts';
import { withoutIoUring } from '../../os/id-calls.ts';
import { libc } from '../../os/libc.ts';
import { endGroup, endOrphans } from '../../os/orphans.ts';
import { sendSignal } from '../../os/processes.ts';

export interface SpawnOptions {
  /** For a child that is no program of jsite's. It gets no variable but those of `env`. */
  command?: [string, ...string[]];
  env?: NodeJS.ProcessEnv;
  stdio?: StdioOptions;
}

interface Exit {
  code: number | null;
  signal: NodeJS.Signals | null;
  /** How it ended, with its last words. */
  reason: string;
  lastWords: string;
}

export const unreadable = 'it sent a message that jsite cannot read';

function nodeEnvironment(): NodeJS.ProcessEnv {
  const { PATH, JSITE_NATIVE, TZ, TMPDIR } = process.env;
  return { PATH, JSITE_NATIVE, JSITE_ADDON: libc?.addon, TZ, TMPDIR, ...withoutIoUring };
}

/** One child of the supervisor, of any kind in the process table. */
export class Child {
  readonly process: ChildProcess;
  /** Settles once all that it left behind is gone too. */
  readonly exited: Promise<Exit>;
  /** Deals with what is left of its process group. */
  endLeftovers = (_code: number | null): Promise<void> | void => endGroup(this.pid ?? Number.NaN);

  constructor(name: ProcessName, { command, env, stdio }: SpawnOptions = {}) {
    const { program = '' } = rowOf(name);
    const [file, ...words] = command ?? [process.execPath, ...nodeOptionsOf(name), installedFile(program)];
    // In a session of its own, so that it can outlive the supervisor and no terminal's signal reaches it.
    this.process = spawn(file, words, {
      cwd: '/',
      env: command ? env : { ...nodeEnvironment(), ...env },
      detached: true,
      stdio,
    });
    // A failed start or write shows as an exit.
    for (const source of [this.process, this.process.stdin]) source?.on('error', () => {});
    this.exited = this.#untilGone();
  }

  get pid(): number | undefined {
    return this.process.pid;
  }

  get isAlive(): boolean {
    return this.pid !== undefined && this.process.exitCode === null && this.process.signalCode === null;
  }

  send(command: unknown): void {
    this.process.stdin?.write(`${JSON.stringify(command)}\n`);
  }

  /** Its group too, in case it is stuck in the kernel and the next one starts beside it. */
  kill(): void {
    if (this.process.kill('SIGKILL') && this.pid !== undefined) sendSignal(-this.pid, 'SIGKILL');
  }

  async #untilGone(): Promise<Exit> {
    const { pid } = this;
    if (pid === undefined) return { code: null, signal: null, reason: 'it could not be started', lastWords: '' };
    let stderr = '';
    this.process.stderr?.on('data', (chunk: Buffer) => {
      stderr = (stderr + chunk.subarray(-2000)).slice(-2000);
    });
    // Not `close`, which also waits for descendants that hold its pipes.
    await new Promise((resolve) => this.process.once('exit', resolve));
    const { exitCode: code, signalCode: signal } = this.process;
    await this.endLeftovers(code);
    await endOrphans();
    const how = signal ? `it was killed by ${signal}` : `it exited with code ${code}`;
    const lastWords = lastWordsIn(stderr);
    return { code, signal, lastWords, reason: lastWords ? `${how}: ${lastWords}` : how };
  }
}
