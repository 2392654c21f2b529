import { dirname } from 'node:path';
import type { Outcome } from '../../contracts/control.ts';
import { type StartMessage, supervisorFile } from '../../contracts/keeper.ts';
import type { Installation } from '../../contracts/options.ts';
import { Failure, messageOf } from '../../errors/failure.ts';
import { isCopy, removeOtherCopies } from '../../installation/copies.ts';
import { copyManual } from '../../installation/copy-manual.ts';
import { installedFile } from '../../installation/installed-file.ts';
import { keepOnly } from '../../os/folders.ts';
import { sendSignal } from '../../os/processes.ts';
import type { Layout } from '../../storage/layout.ts';
import type { ProcessRecord } from '../../storage/process-record.ts';
import type { Configurations } from '../configurations.ts';
import type { Generation } from '../planning/generation.ts';
import { dropInherited, keeperHoldsAll, sendSockets } from './held-sockets.ts';
import { keeper } from './keeper-link.ts';
import { rememberListeners, warnOfWidening } from './listening.ts';

interface Parts {
  layout: Layout;
  record: ProcessRecord;
  configurations: Configurations;
}

interface HandoffRequest {
  upgrade?: Installation;
  /** Is told once, and with no error if this supervisor is about to leave. */
  settle(error?: unknown): void;
}

const ownFolder = dirname(installedFile(supervisorFile));

/** What this supervisor took over from the one before it, and what it leaves to the next. */
export class Succession {
  /** Whether it follows another under the same keeper, so that sockets and the run folder are in use already. */
  readonly isSuccessor: boolean;
  readonly #foreground: boolean;
  readonly #parts: Parts;
  /** The last that was made. */
  request: HandoffRequest | undefined;

  constructor({ bequest, foreground }: StartMessage, parts: Parts) {
    this.isSuccessor = bequest !== undefined;
    this.#foreground = foreground;
    this.#parts = parts;
  }

  get problems(): string[] {
    return keeper.isThere
      ? []
      : ['The keeper was killed, so a supervisor that dies would not be replaced. Run "jsite" to start another.'];
  }

  /** Call when a configuration has come into force. Returns the notices for it. */
  commit({ number, listeners }: Generation, isFirst: boolean): string[] {
    const { listening, generations, manual, code } = this.#parts.layout;
    const notices = isFirst && !this.isSuccessor ? warnOfWidening(listening, listeners) : [];
    if (!isCopy(code, ownFolder))
      notices.push(
        `No copy of jsite can run from ${code}, whose disk is full or noexec. Quit jsite before you install another.`,
      );
    rememberListeners(listening, listeners);
    dropInherited();
    try {
      if (isFirst && this.isSuccessor) {
        keepOnly(generations, String(number));
        copyManual(manual);
      }
      // A successor leaves that to `jsite --upgrade`, which may be about to start another copy.
      if (isFirst && !this.isSuccessor) removeOtherCopies(code, ownFolder);
    } catch (error) {
      notices.push(messageOf(error));
    }
    return notices;
  }

  announce(outcome: Outcome, isFirst: boolean): void {
    const isAwaited = this.#foreground ? process.stdout.isTTY : isFirst && !this.isSuccessor;
    this.#sendHandoff(isAwaited ? outcome : undefined);
    void sendSockets();
  }

  /** Sees to it that a keeper is there, and has all that a successor needs. */
  async prepareHandoff(): Promise<void> {
    if (!keeper.isThere) {
      const installation = { node: process.execPath, folder: ownFolder };
      keeper.replace({ installation, options: this.#parts.configurations.options, foreground: this.#foreground });
      this.#parts.record.add('keeper', [keeper.status.pid]);
      this.#sendHandoff();
      void sendSockets({ all: true });
    }
    if (await keeperHoldsAll()) return;
    throw new Failure(
      keeper.isThere
        ? `The keeper does not answer. End it with "kill -KILL ${keeper.status.pid}", and try again.`
        : 'A new keeper died as it started. Try again, or quit jsite with -q and start it afresh.',
    );
  }

  announceLeaving(): void {
    this.#sendHandoff();
    void keeper.tell({ type: 'leaving', upgrade: this.request?.upgrade });
  }

  /** The keeper's copies of the sockets would keep the run root mounted. */
  async letGo(): Promise<void> {
    dropInherited();
    const { pid } = keeper.status;
    if (!(await keeper.confirm()) && keeper.isThere && pid) sendSignal(pid, 'SIGKILL');
  }

  #sendHandoff(outcome?: Outcome): void {
    const { options, secret } = this.#parts.configurations;
    void keeper.tell({ type: 'serving', bequest: { options, secret }, outcome });
  }
}
