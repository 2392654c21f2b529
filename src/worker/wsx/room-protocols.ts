import type { WsxProgramSettings } from '../../settings/site-settings.ts';

export type Share = NonNullable<WsxProgramSettings['share']>;

/** What a line of a room's program asks for. A message with no `to` is for all. */
type Wish = { message: Buffer; isBinary: boolean; to?: number } | { close: number } | { fault: string };

/** How a room's program hears of its members, and speaks to them. What it hears is whole lines. */
export interface RoomProtocol {
  opened(id: number, env: Record<string, string>): Buffer[];
  sent(id: number, message: Buffer, isBinary: boolean): Buffer[];
  closed(id: number): Buffer[];
  read(line: Buffer): Wish | undefined;
  /** The longest line that a message of this size can take. */
  lineFor(messageBytes: number): number;
}

const newline = Buffer.from('\n');

const lines: RoomProtocol = {
  opened: () => [],
  sent: (_, message) => [message, newline],
  closed: () => [],
  read: (message) => ({ message, isBinary: false }),
  lineFor: (bytes) => bytes,
};

const lineOf = (event: object) => [Buffer.from(`${JSON.stringify(event)}\n`)];
/** Shell scripts tend to put it in quotes. */
const idOf = (value: unknown) => (typeof value !== 'object' && /^\d+$/.test(String(value)) ? Number(value) : undefined);

/** An unknown key is refused, or a misspelt `to` would send a private message to all. */
function wishOf({ to, data, binary = false, close, ...others }: Record<string, unknown>): Wish {
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) return { fault: `has the unknown key "${unknown.slice(0, 40)}"` };
  if ((data === undefined) === (close === undefined)) return { fault: 'needs either "data" or "close"' };
  const named = close === undefined ? to : close;
  const id = idOf(named);
  if (named !== undefined && id === undefined) return { fault: "needs a member's id" };
  if (close !== undefined) return { close: Number(id) };
  if (binary === false)
    return { message: Buffer.from(typeof data === 'string' ? data : JSON.stringify(data)), isBinary: false, to: id };
  if (binary !== true || typeof data !== 'string' || /[^\w+/=-]/.test(data))
    return { fault: 'needs "binary":true with "data" in base64' };
  return { message: Buffer.from(data, 'base64'), isBinary: true, to: id };
}

const noObject = { fault: 'is no JSON object' };

const json: RoomProtocol = {
  opened: (id, env) => lineOf({ type: 'open', id, env }),
  sent: (id, message, isBinary) =>
    lineOf({
      type: 'message',
      id,
      data: message.toString(isBinary ? 'base64' : 'utf8'),
      binary: isBinary || undefined,
    }),
  closed: (id) => lineOf({ type: 'close', id }),
  read(line) {
    if (line.length === 0) return undefined;
    try {
      const value = JSON.parse(line.toString());
      return Object.getPrototypeOf(value) === Object.prototype ? wishOf(value) : noObject;
    } catch {
      return noObject;
    }
  },
  // JSON spells a control character in six bytes.
  lineFor: (bytes) => 6 * bytes + 1024,
};

export const roomProtocols: Record<Share, RoomProtocol> = { lines, json };
