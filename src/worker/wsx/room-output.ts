import { logProblem } from '../site-log.ts';
import type { Output, Program } from '../spawn/program.ts';
import { type Codec, codecs, OutputFault, tooBig } from './codecs.ts';
import { framesOf } from './frames-of.ts';
import type { Members } from './members.ts';
import type { RoomProtocol } from './room-protocols.ts';

/** A background job may hold an exited program's stdout in silence for one or two of these. */
const silenceMs = 500;

/** Carries what a room's program prints to the members, at the pace of the fastest. */
export class RoomOutput {
  readonly #stdout: Output;
  readonly #closed: Promise<void>;
  readonly #members: Members;
  readonly #protocol: RoomProtocol;
  readonly #label: string;
  readonly #limit: number;
  readonly #lines: Codec;
  /** Text for all, which goes out in one write to each. */
  #forAll: Buffer[] = [];
  #wasActive = true;

  constructor({ stdout }: Program, members: Members, protocol: RoomProtocol, label: string, limit: number) {
    [this.#stdout, this.#members, this.#protocol, this.#label, this.#limit] = [stdout, members, protocol, label, limit];
    this.#lines = codecs.line((line) => this.#take(line), protocol.lineFor(limit));
    this.#closed = new Promise((resolve) => stdout.on('close', resolve));
    stdout.on('data', (chunk) => this.#forward(() => this.#lines.decode(chunk)));
  }

  /** Call when a member has come, gone or caught up. */
  pace(): void {
    this.#wasActive = true;
    if (this.#members.areAllBehind) this.#stdout.pause();
    else this.#stdout.resume();
  }

  /** The program has exited. Settles when its last line has been sent. */
  async finish(): Promise<void> {
    const watch = setInterval(() => {
      if (!this.#wasActive) this.#stdout.destroy();
      this.#wasActive = this.#members.areAllBehind;
    }, silenceMs);
    await this.#closed;
    clearInterval(watch);
    this.#forward(() => this.#lines.finish());
  }

  #forward(step: () => void): void {
    // Output is dropped once all have left, so that the program can go on to see its stdin close.
    if (this.#members.size === 0) return;
    try {
      step();
      this.#flush();
    } catch (error) {
      if (!(error instanceof OutputFault)) throw error;
      this.#flush();
      logProblem(`${this.#label} ${tooBig(this.#limit).message} (closed with ${error.closeCode})`);
      this.#members.removeAll(error.closeCode);
    }
    this.pace();
  }

  #take(line: Buffer): void {
    const wish = this.#protocol.read(line);
    if (!wish) return;
    if ('fault' in wish) {
      logProblem(`${this.#label} printed a line that ${wish.fault}, which was dropped: ${line.subarray(0, 80)}`);
      return;
    }
    if ('message' in wish && wish.message.length > this.#limit) throw tooBig(this.#limit);
    if ('message' in wish && wish.to === undefined && !wish.isBinary) {
      this.#forAll.push(wish.message);
      return;
    }
    this.#flush();
    if ('close' in wish) this.#members.remove(wish.close, 1000);
    else this.#members.send(framesOf([wish.message], !wish.isBinary), wish.to);
  }

  #flush(): void {
    if (this.#forAll.length > 0) this.#members.send(framesOf(this.#forAll, true));
    this.#forAll = [];
  }
}
