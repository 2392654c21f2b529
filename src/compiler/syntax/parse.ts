import { FileProblem } from '../../errors/file-problem.ts';
import { type Directive, type Location, location } from '../model.ts';
import { faultAsApaches } from './apache.ts';

const maxNesting = 32;
const escapes: Record<string, string> = { t: '\t', r: '\r', n: '\n' };

// As in nginx: quotes, "#" and "}" count only at the start of a word, and "{" ends a word unless it follows "$".
const token =
  /[ \t\r\n]+|#[^\n]*|([;{}])|"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'|((?!["'])(?:\$\{+|\\.|[^ \t\r\n;{\\])+)/sy;

const unescaped = (word: string) =>
  word.replace(/\\(["'\\trn])/g, (_, character: string) => escapes[character] ?? character);

const kinds: Record<string, Location['kind']> = { '=': 'exact', '^~': 'noregex', '~': 'pattern', '~*': 'pattern' };

/** nginx needs no space after a location's modifier. */
function locationOf({ args, line }: Directive, file: string): Location {
  const [modifier = '', path = '', ...more] =
    args.length > 1 ? args : (/^(=|\^~|~\*?|)(.*)$/s.exec(args[0] ?? '')?.slice(1) ?? []);
  const kind = Object.hasOwn(kinds, modifier) ? kinds[modifier] : undefined;
  if (more.length > 0 || (!kind && args.length !== 1))
    throw new FileProblem(
      file,
      line,
      '"location" takes one path, perhaps after =, ^~, ~ or ~*. Put one with spaces in quotes.',
    );
  return {
    ...location(kind ?? (path.startsWith('@') ? 'named' : 'prefix'), path),
    line,
    ignoresCase: modifier === '~*',
  };
}

export function parse(source: string, file: string): Directive[] {
  const top: Directive[] = [];
  const open: Directive[] = [];
  let current: Directive | undefined;
  let line = 1;
  const problem = (cause: string, at = line) => new FileProblem(file, at, cause);

  for (token.lastIndex = 0; token.lastIndex < source.length; ) {
    const match = token.exec(source);
    if (!match) throw problem('a quote or backslash is left open. Close or remove it.');
    const [text, mark, double, single, bare] = match;
    const word = double ?? single ?? bare;
    if (word !== undefined) {
      if (word.includes('\0') || word.length > 4000)
        throw problem('a word has a NUL byte or over 4000 characters. Mend it.');
      if (bare === undefined && !/^[ \t\r\n;{)]?$/.test(source.charAt(token.lastIndex)))
        throw problem('put a space after the closing quote.');
      if (current) current.args.push(unescaped(word));
      else current = { name: unescaped(word), args: [], line };
      const fault = faultAsApaches(current);
      if (fault && open.every(({ name }) => /^(http|server|location|if)$/.test(name)))
        throw problem(fault, current.line);
    } else if (mark === '}') {
      if (current) throw problem(`"${current.name}" needs a ";" at its end.`, current.line);
      if (!open.pop()) throw problem('this "}" closes nothing. Remove it.');
    } else if (mark) {
      if (!current) throw problem(`a directive is missing before "${mark}".`);
      if (mark === '{') current = current.name === 'location' ? locationOf(current, file) : { ...current, block: [] };
      (open.at(-1)?.block ?? top).push(current);
      if (mark === '{' && open.push(current) > maxNesting) throw problem(`blocks may nest only ${maxNesting} deep.`);
      current = undefined;
    }
    line += text.split('\n').length - 1;
  }
  if (current) throw problem(`"${current.name}" needs a ";" at its end.`, current.line);
  if (open.length > 0) throw problem('this block needs a closing "}".', open.at(-1)?.line);
  return top;
}
