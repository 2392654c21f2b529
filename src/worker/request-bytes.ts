import { isUtf8 } from 'node:buffer';

/** Takes as long wherever the first difference lies. Loading `node:crypto` for it would add a tenth to a worker's start. */
export function isKey(offered: string, key: string): boolean {
  let difference = offered.length ^ key.length;
  for (let at = 0; at < key.length; at++) difference |= offered.charCodeAt(at) ^ key.charCodeAt(at);
  return difference === 0;
}

/** Node gives a request's bytes as Latin-1. They are taken as UTF-8 wherever they are valid as that. */
export function decodeRequestBytes(latin1: string): string {
  if (!/[\x80-\xff]/.test(latin1)) return latin1;
  const bytes = Buffer.from(latin1, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : latin1;
}
