export const maxHeadBytes = 64 * 1024;

export interface Head {
  status?: number;
  reason?: string;
  /** In the program's order and spelling, with values as Latin-1, which keeps their bytes. */
  fields: [name: string, value: string][];
}

const LF = 10;
const fieldLine = /^([\w!#$%&'*+.^`|~-]+):([\t -~\x80-\xff]*)$/;

/** `trim` would also take 0xA0, which ends many a UTF-8 character. */
function trimBlanks(text: string): string {
  let end = text.length;
  while (text[end - 1] === ' ' || text[end - 1] === '\t') end--;
  return text.slice(0, end).replace(/^[ \t]+/, '');
}

const quote = (line: string) => `"${Buffer.from(line.slice(0, 80), 'latin1')}"`;

/** Reads the header that a CGI program prints. What it throws continues a sentence about the program. */
export class HeadParser {
  readonly #head: Head = { fields: [] };
  #line = '';
  #size = 0;

  /** Gives the header and the first bytes of the body, once the empty line has come. */
  push(chunk: Buffer): { head: Head; body: Buffer } | undefined {
    for (let start = 0; start < chunk.length; ) {
      const end = chunk.indexOf(LF, start) + 1 || chunk.length;
      this.#size += end - start;
      if (this.#size > maxHeadBytes) throw new Error('printed a header of more than 64 KiB');
      this.#line += chunk.toString('latin1', start, end);
      start = end;
      if (chunk[end - 1] !== LF) break;
      const line = this.#line.replace(/\r?\n$/, '');
      this.#line = '';
      if (line === '') return { head: this.#finish(), body: chunk.subarray(end) };
      this.#take(line);
    }
    return undefined;
  }

  /** What is wrong if the output ends here. */
  get shortfall(): string {
    if (this.#size === 0) return 'printed nothing';
    return this.#line
      ? `printed ${quote(this.#line)} and no complete header`
      : 'printed no empty line after its header';
  }

  #take(line: string): void {
    const head = this.#head;
    const isFirst = head.status === undefined && head.fields.length === 0;
    const [, name, padded = ''] = fieldLine.exec(isFirst ? line.replace(/^HTTP\/\d(\.\d)? /, 'Status:') : line) ?? [];
    if (!name) throw new Error(`printed ${quote(line)} where a header line belongs`);
    const value = trimBlanks(padded);
    // RFC 3875, 6.3: a field with no value counts as not sent.
    if (value === '') return;
    if (name.toLowerCase() !== 'status') return void head.fields.push([name, value]);
    const [, status, reason] = /^([2-5]\d\d)(?:[ \t]+(.*))?$/.exec(value) ?? [];
    if (!status) throw new Error(`printed the status ${quote(value)}, which is no number from 200 to 599`);
    Object.assign(head, { status: Number(status), reason });
  }

  #finish(): Head {
    if (this.#head.status === undefined && this.#head.fields.length === 0) throw new Error('printed an empty header');
    return this.#head;
  }
}
