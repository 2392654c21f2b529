import type { ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { execa } from 'execa';
import { type Command, serviceFailedCode } from '../../contracts/worker.ts';
import { installedFile } from '../../installation/installed-file.ts';
import { withoutIoUring } from '../../os/id-calls.ts';
import { libc } from '../../os/libc.ts';
import { onExit } from '../../os/on-exit.ts';
import { guardChannel } from './guard-channel.ts';
import type { KeptConnections } from './kept-connections.ts';
import { type CheckedReport, readReports } from './reports.ts';

interface Listener {
  report(report: CheckedReport): void;
  faulty(reason: string): void;
  exited(reason: string): void;
}

interface HandOver {
  socket: Socket;
  copy: number | undefined;
}

/** The supervisor's end of one worker. */
export class WorkerProcess {
  listener: Listener | undefined;
  /** Set for a worker whose connections may carry several requests. */
  kept: KeptConnections | undefined;
  readonly #child: ChildProcess;
  /** Sockets on their way, oldest first. The worker gives a receipt for each before it reads a byte. */
  readonly #inTransit: HandOver[] = [];

  constructor() {
    const { PATH = '', JSITE_NATIVE = '' } = process.env;
    const child = execa(process.execPath, [installedFile('worker.cjs')], {
      cwd: '/',
      env: { PATH, JSITE_NATIVE, JSITE_ADDON: libc?.addon, ...withoutIoUring },
      extendEnv: false,
      detached: true,
      stdin: 'ignore',
      ipc: true,
      serialization: 'json',
      buffer: false,
      reject: false,
    });
    this.#child = child;
    const refuse = () => this.listener?.faulty('it sent a message that jsite cannot read');
    readReports(child.stdout, (report) => this.listener?.report(report), refuse);
    guardChannel(child, refuse);
    child.on('internalMessage', ({ cmd }: { cmd?: unknown }) => this.#takeReceipt(cmd));
    onExit(child, (reason, lastWords) =>
      this.listener?.exited(child.exitCode === serviceFailedCode ? lastWords : reason),
    );
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  get isAlive(): boolean {
    return this.pid !== undefined && this.#child.exitCode === null && this.#child.signalCode === null;
  }

  get awaitsReceipts(): boolean {
    return this.#inTransit.length > 0;
  }

  /** A failed send needs no handling: the worker is dying, and its exit will be reported. */
  send(command: Command): void {
    if (this.#child.connected) this.#child.send(command, () => {});
  }

  handOver(socket: Socket): void {
    const copy = this.kept?.add(socket);
    this.#inTransit.push({ socket, copy });
    if (this.#child.connected)
      this.#child.send({ type: 'connection', copy } satisfies Command, socket, { keepOpen: true }, () => {});
  }

  /** The connections that a dead worker never got. They are unread, so another can serve them. */
  takeBack(): Socket[] {
    return this.#inTransit.splice(0).flatMap((sent) => this.#reclaim(sent) ?? []);
  }

  kill(signal: 'SIGTERM' | 'SIGKILL'): void {
    this.#child.kill(signal);
  }

  #takeReceipt(receipt: unknown): void {
    if (receipt !== 'NODE_HANDLE_ACK' && receipt !== 'NODE_HANDLE_NACK') return;
    const sent = this.#inTransit.shift();
    if (!sent) return;
    if (receipt === 'NODE_HANDLE_NACK') {
      // The worker had no descriptor left for the socket, and Node has dropped the whole command.
      this.#reclaim(sent)?.destroy();
      this.send({ type: 'connection' });
    } else if (sent.copy === undefined) sent.socket.destroy();
  }

  /** A socket that did not arrive. Undefined if it has been closed meanwhile. */
  #reclaim({ socket, copy }: HandOver): Socket | undefined {
    return copy === undefined ? socket : this.kept?.remove(copy);
  }
}
