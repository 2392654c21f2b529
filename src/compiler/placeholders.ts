// Some paths and addresses differ from one plan to the next. A compiled site has placeholders for them, so it can be cached.
// No owner can write one, since no word of a site.cfg may hold a NUL.
import { escapeWord } from './syntax/serialise.ts';

export const placeholders = { accessLog: '\0accessLog\0', errorLog: '\0errorLog\0', folder: '\0folder\0' };

type Paths = Partial<Record<keyof typeof placeholders, string>>;

/** A word with a placeholder is always in quotes. A path that is not given is /dev/null. */
export const fillPaths = (text: string, paths: Paths) =>
  text.replace(/\0(\w+)\0/g, (_, name: keyof Paths) => escapeWord(paths[name] ?? '/dev/null'));

/** For the start of the word of an upstream's `server`. */
export const addressPlaceholderOf = (host: string) => `\0@${Buffer.from(host).toString('hex')}\0`;

const unresolvedServer = /server "\0@(\w+)\0([^\n]*)/g;
const hostOf = (hex = '') => Buffer.from(hex, 'hex').toString();

export const unresolvedHostsIn = (text: string) => [...text.matchAll(unresolvedServer)].map(([, hex]) => hostOf(hex));

/** Repeats each unresolved `server` for every address of its host, on the same line. */
export const fillAddresses = (text: string, addressesOf: (host: string) => string[]) =>
  text.replace(unresolvedServer, (_, hex: string, rest: string) =>
    addressesOf(hostOf(hex))
      .map((address) => `server "${address}${rest}`)
      .join(' '),
  );
