import { isUtf8 } from 'node:buffer';

const finalText = 0x81;
const finalBinary = 0x82;

const headerBytes = (length: number) => (length < 126 ? 2 : length < 0x10000 ? 4 : 10);

/** The WebSocket frames (RFC 6455, section 5.2) of many messages in one buffer, where `ws` makes two writes of each. */
export function framesOf(messages: Buffer[], textWhereValid: boolean): Buffer {
  const frames = Buffer.allocUnsafe(messages.reduce((sum, { length }) => sum + headerBytes(length) + length, 0));
  let at = 0;
  for (const message of messages) {
    const { length } = message;
    frames[at] = textWhereValid && isUtf8(message) ? finalText : finalBinary;
    if (length < 126) frames[at + 1] = length;
    else if (length < 0x10000) frames.writeUInt16BE(length, frames.writeUInt8(126, at + 1));
    else frames.writeBigUInt64BE(BigInt(length), frames.writeUInt8(127, at + 1));
    at += headerBytes(length);
    frames.set(message, at);
    at += length;
  }
  return frames;
}
