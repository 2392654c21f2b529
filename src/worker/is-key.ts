import { timingSafeEqual } from 'node:crypto';

export function isKey(offered: string, key: string): boolean {
  const [given, wanted] = [Buffer.from(offered), Buffer.from(key)];
  return given.length === wanted.length && timingSafeEqual(given, wanted);
}
