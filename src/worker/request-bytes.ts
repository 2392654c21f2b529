import { isUtf8 } from 'node:buffer';
import { timingSafeEqual } from 'node:crypto';

export function isKey(offered: string, key: string): boolean {
  const [given, wanted] = [Buffer.from(offered), Buffer.from(key)];
  return given.length === wanted.length && timingSafeEqual(given, wanted);
}

/** Node gives a request's bytes as Latin-1. They are taken as UTF-8 wherever they are valid as that. */
export function decodeRequestBytes(latin1: string): string {
  if (!/[\x80-\xff]/.test(latin1)) return latin1;
  const bytes = Buffer.from(latin1, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : latin1;
}
