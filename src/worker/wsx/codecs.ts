import type { WsxProgramSettings } from '../../settings/site-settings.ts';

/** Output that cannot become a message. Its text continues a sentence about the program. */
export class OutputFault extends Error {
  readonly closeCode: number;

  constructor(closeCode: number, fault: string) {
    super(fault);
    this.closeCode = closeCode;
  }
}

/** How one mode turns messages into a program's input, and its output into messages. */
export interface Codec {
  encode(message: Buffer): Buffer[];
  decode(chunk: Buffer): void;
  /** The output has ended. */
  finish(): void;
}

type Emit = (message: Buffer) => void;

const LF = 10;
const CR = 13;
const newline = Buffer.from('\n');
const comma = Buffer.from(',');

export const tooBig = (limit: number) =>
  new OutputFault(1009, `printed a message of more than ${limit} bytes (wsx_message)`);

/** The start of a message whose end has not come. */
class Pieces {
  size = 0;
  #pieces: Buffer[] = [];

  add(piece: Buffer): void {
    if (piece.length > 0) this.#pieces.push(piece);
    this.size += piece.length;
  }

  takeWith(last: Buffer): Buffer {
    if (this.size === 0) return last;
    const whole = Buffer.concat([...this.#pieces, last]);
    this.#pieces = [];
    this.size = 0;
    return whole;
  }
}

function line(emit: Emit, limit: number): Codec {
  const pieces = new Pieces();
  const emitLine = (last: Buffer) => {
    const whole = pieces.takeWith(last);
    const text = whole[whole.length - 1] === CR ? whole.subarray(0, -1) : whole;
    if (text.length > limit) throw tooBig(limit);
    emit(text);
  };
  return {
    encode: (message) => [message, newline],
    decode(chunk) {
      let start = 0;
      for (let end = chunk.indexOf(LF); end >= 0; end = chunk.indexOf(LF, start)) {
        emitLine(chunk.subarray(start, end));
        start = end + 1;
      }
      pieces.add(chunk.subarray(start));
      if (pieces.size > limit + 1) throw tooBig(limit);
    },
    finish() {
      if (pieces.size > 0) emitLine(Buffer.alloc(0));
    },
  };
}

function framed(emit: Emit, limit: number): Codec {
  const pieces = new Pieces();
  const malformed = (fault: string) => new OutputFault(1011, `${fault}: in framed mode "hello" is printed as 5:hello,`);
  let length = 0;
  let state: 'between' | 'length' | 'payload' = 'between';
  const takeLength = (byte: number) => {
    if (byte >= 48 && byte <= 57) {
      length = length * 10 + byte - 48;
      state = 'length';
      if (length > limit) throw tooBig(limit);
    } else if (byte === 58 && state === 'length') state = 'payload';
    else if (state === 'length' || (byte !== LF && byte !== CR)) throw malformed('printed a netstring with no length');
  };
  return {
    encode: (message) => [Buffer.from(`${message.length}:`), message, comma],
    decode(chunk) {
      for (let at = 0; at < chunk.length; at++) {
        if (state !== 'payload') {
          takeLength(chunk[at] ?? 0);
          continue;
        }
        const end = at + length - pieces.size;
        if (end >= chunk.length) return pieces.add(chunk.subarray(at));
        if (chunk[end] !== comma[0]) throw malformed('printed a netstring with no comma where its length says');
        emit(pieces.takeWith(chunk.subarray(at, end)));
        [at, length, state] = [end, 0, 'between'];
      }
    },
    finish() {
      if (state !== 'between') throw malformed('ended in the middle of a netstring');
    },
  };
}

const binary = (emit: Emit): Codec => ({ encode: (message) => [message], decode: emit, finish() {} });

export const codecs: Record<WsxProgramSettings['mode'], (emit: Emit, limit: number) => Codec> = {
  line,
  binary,
  framed,
};
