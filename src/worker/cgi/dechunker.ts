const LF = 10;
const longestLine = 1024;
const sizeLine = /^([\da-f]{1,12})[ \t]*(;.*)?\r?\n$/is;
const startOfSizeLine = /^[\da-f]{1,12}[ \t]*(;.*|\r)?$/is;

/**
 * Takes the framing (RFC 9112, section 7.1) off the body of a program that printed `Transfer-Encoding: chunked`. Some
 * only copy that header from elsewhere, so a body that does not begin with a chunk's size passes as it is.
 */
export class Dechunker {
  #state: 'first' | 'plain' | 'size' | 'data' | 'lineEnd' | 'ended' | 'broken' = 'first';
  #line = '';
  #owed = 0;

  /** Whether the last chunk has come. Trailers are dropped. */
  get hasEnded(): boolean {
    return this.#state === 'ended';
  }

  get isBroken(): boolean {
    return this.#state === 'broken';
  }

  /** The bytes of the body among those that were printed. */
  push(printed: Buffer): Buffer {
    const pieces: Buffer[] = [];
    for (let rest = printed; rest.length > 0 && !this.hasEnded && !this.isBroken; ) {
      const isFraming = this.#state !== 'plain' && this.#state !== 'data';
      const wanted = isFraming ? rest.indexOf(LF) + 1 : this.#owed;
      const piece = rest.subarray(0, wanted || rest.length);
      rest = rest.subarray(piece.length);
      pieces.push(isFraming ? this.#takeFraming(piece) : this.#takeData(piece));
    }
    return Buffer.concat(pieces);
  }

  /** The output has ended. Gives what was held back, or undefined if chunks are missing. */
  finish(): Buffer | undefined {
    const isFramed = this.#state !== 'first' && this.#state !== 'plain';
    return isFramed ? undefined : Buffer.from(this.#line, 'latin1');
  }

  #takeData(piece: Buffer): Buffer {
    if (this.#state === 'plain') return piece;
    this.#owed -= piece.length;
    if (this.#owed === 0) this.#state = 'lineEnd';
    return piece;
  }

  #takeFraming(piece: Buffer): Buffer {
    const line = this.#line + piece.toString('latin1');
    const [start, whole] = this.#state === 'lineEnd' ? [/^\r$/, /^\r?\n$/] : [startOfSizeLine, sizeLine];
    const isWhole = line.endsWith('\n');
    const match = line.length > longestLine ? null : (isWhole ? whole : start).exec(line);
    this.#line = match && !isWhole ? line : '';
    if (!match) this.#state = this.#state === 'first' ? 'plain' : 'broken';
    else if (isWhole && this.#state === 'lineEnd') this.#state = 'size';
    else if (isWhole) {
      this.#owed = Number.parseInt(match[1] ?? '', 16);
      this.#state = this.#owed > 0 ? 'data' : 'ended';
    }
    return Buffer.from(this.#state === 'plain' ? line : '', 'latin1');
  }
}
