// Some paths differ from one plan to the next. A compiled site has marks in their place, so that it can be used again.
// No owner can write one, since no word of a site.cfg may hold a NUL.
import { escapeWord } from './syntax/serialise.ts';

export const lateMarks = { accessLog: '\0accessLog\0', errorLog: '\0errorLog\0', folder: '\0folder\0' };

type LatePaths = Partial<Record<keyof typeof lateMarks, string>>;

/** A word with a mark in it is always in quotes. A path that is not given is /dev/null. */
export const fillLatePaths = (text: string, paths: LatePaths) =>
  text.replace(/\0(\w+)\0/g, (_, name: keyof LatePaths) => escapeWord(paths[name] ?? '/dev/null'));
