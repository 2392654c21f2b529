import type { WsxProgramSettings } from '../../settings/site-settings.ts';
import { logProblem } from '../site-log.ts';
import { describeExit, type Exit } from '../spawn/program.ts';
import { type Codec, codecs, OutputFault } from './codecs.ts';
import { framesOf } from './frames-of.ts';
import { Run, type RunParts } from './run.ts';
import { type Connection, watchClient } from './watch-client.ts';

/** How long a background job may hold an exited program's stdout in silence before the session closes. */
const lastOutputWaitMs = 1000;

interface Parts extends RunParts, Connection {
  mode: WsxProgramSettings['mode'];
}

/** Joins one WebSocket to one program. */
export class Session extends Run<Parts> {
  readonly ended: Promise<void>;
  readonly #codec: Codec;
  #output: Buffer[] = [];
  #lastOutputWait: NodeJS.Timeout | undefined;

  constructor(parts: Parts) {
    super(parts);
    const { id, client, socket, program, script, limits } = parts;
    const { stdin, stdout } = program;
    this.#codec = codecs[parts.mode]((message) => this.#output.push(message), limits.wsx_message);

    client.on('message', (message: Buffer) => this.feed(this.#codec.encode(message)));
    stdin?.on('drain', () => client.resume()).on('close', () => client.resume());
    stdout.on('data', (chunk: Buffer) => this.#forward(() => this.#codec.decode(chunk)));
    socket.on('drain', () => {
      this.#lastOutputWait?.refresh();
      stdout.resume();
    });

    watchClient(parts, script.label, limits, () => this.disconnect());

    const outputClosed = new Promise<void>((resolve) => stdout.on('close', resolve));
    const exited = program.exited.then((exit) => {
      this.report({ type: 'sessionExited', id });
      if (!stdout.destroyed) this.#lastOutputWait = setTimeout(() => this.#giveUpOnOutput(), lastOutputWaitMs);
      outputClosed.then(() => this.#finish(exit));
    });
    const closed = new Promise((resolve) => client.on('close', resolve)).then(() => this.disconnect());
    this.ended = Promise.all([closed, exited, program.group.emptied]).then(() => {
      stdin?.destroy();
      stdout.destroy();
      this.report({ type: 'sessionEnded', id });
    });
  }

  protected goAway(): void {
    this.#close(1001);
    this.disconnect();
  }

  protected dropConnections(): void {
    this.parts.client.terminate();
  }

  protected override onBacklog(): void {
    this.parts.client.pause();
  }

  /** Sends, in one write, the messages that a step of the codec gives. */
  #forward(step: () => void): void {
    const { client, socket, program, script, mode } = this.parts;
    if (client.readyState !== client.OPEN) return;
    this.#lastOutputWait?.refresh();
    let fault: OutputFault | undefined;
    try {
      step();
    } catch (error) {
      if (!(error instanceof OutputFault)) throw error;
      fault = error;
    }
    if (this.#output.length > 0 && !socket.write(framesOf(this.#output, mode !== 'binary'))) program.stdout.pause();
    this.#output = [];
    if (!fault) return;
    logProblem(`${script.label} ${fault.message} (closed with ${fault.closeCode})`);
    this.#close(fault.closeCode);
    this.disconnect();
  }

  #giveUpOnOutput(): void {
    const { socket, program } = this.parts;
    const written = socket.bytesWritten;
    // Output that is already in the pipe is read between a timer and an immediate.
    setImmediate(() => {
      if (!socket.writableNeedDrain && socket.bytesWritten === written) program.stdout.destroy();
      else this.#lastOutputWait?.refresh();
    });
  }

  #finish(exit: Exit): void {
    const { client, script } = this.parts;
    this.#forward(() => this.#codec.finish());
    clearTimeout(this.#lastOutputWait);
    if (client.readyState !== client.OPEN) return;
    if (exit.code !== 0) logProblem(`${script.label} ${describeExit(exit)} (closed with 1011)`);
    this.#close(exit.code === 0 ? 1000 : 1011);
  }

  #close(code: number): void {
    this.parts.client.close(code);
    this.parts.client.resume();
  }

  protected override disconnect(): void {
    // Output is dropped from here on, so that the program can go on to see its stdin close.
    this.parts.program.stdout.resume();
    super.disconnect();
  }
}
