// Two kinds of files hold secrets too often to be sent unasked: dot files, and PHP's source.
import type { Unit } from './facts.ts';
import { alwaysReturns, locationsIn, mayLeadInto, rulesOf } from './locations.ts';
import { type Block, type Directive, has, type Location, named, wordsOf } from './model.ts';
import { targetOf } from './variables.ts';
import { everyDirective } from './visit.ts';

export const dotName = String.raw`\.(?!well-known(/|$))`;
export const phpEndings = ['php', 'php3', 'php4', 'php5', 'php7', 'php8', 'phtml'];

export interface Hidden {
  dotFiles: boolean;
  php: boolean;
}

/** The path without negative lookarounds: naming files only to exclude them does not count. */
const positivePart = ({ path }: Location) =>
  path.replace(/\(\?<?!(?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)|\\?\.well-known/g, '');

/** Whether one of these names dot files. In additions to jsite's server, a pattern alone is too weak a sign of intent. */
export function opensDotFiles(locations: Location[], isWhole: boolean): boolean {
  const patternsCount = isWhole || locations.some(({ kind, path }) => kind === 'noregex' || path === `/${dotName}`);
  return locations.some((each) =>
    each.kind === 'pattern'
      ? patternsCount && /\/\)?(\((\?:)?)?(\\\.|\[\.\])/.test(positivePart(each))
      : positivePart(each).includes('/.'),
  );
}
const namesPhp = (each: Location) => /\.\]?(\((\?i?:)?([^()/]*\|)?)?ph(p|tml)(?![a-z]{2})/i.test(positivePart(each));

/** Its URI is not the name of the file that it sends. */
const namesOnePage = (each: Location) =>
  each.kind === 'exact' && /\/[^$/]+\.(?!ph)\w+$/i.test(wordsOf(each, 'alias')[0] ?? '');

/** Returns the function that tells what is hidden in a location of this server. Where no file is sent, nothing is. */
export function hiddenKinds(server: Directive[], { written, isWhole }: Unit): (levels: Block[]) => Hidden {
  const hasPhpType = named(server, 'types').some(({ block }) => block?.some(({ args }) => args.includes('php')));
  const runsPhp = has(everyDirective(server), 'fastcgi_pass');
  const targets = everyDirective(written).flatMap(targetOf);

  /** An internal location is for what the site's programs ask for, unless one of its rules leads there. */
  const isForPrograms = (each: Location) =>
    has(each.block, 'internal') && !targets.some((uri) => mayLeadInto(uri, each));
  /** Where a location for PHP looks as if it were to run it, it must give the source a type to have it sent. */
  const showsPhp = (each: Location) =>
    each.line &&
    namesPhp(each) &&
    (has(each.block, /^(default_type|types)$/) || !(runsPhp || has(each.block, 'try_files')));

  return (levels) => {
    const locations = locationsIn(levels);
    const [own] = locations;
    const sends =
      own && !has(own.block, /_pass$|^include$/) && !alwaysReturns(own) && !isForPrograms(own) && !namesOnePage(own);
    return {
      dotFiles: Boolean(sends && !opensDotFiles(locations, isWhole)),
      // A gateway that an `if` passes to must find its script.
      php: Boolean(sends && !hasPhpType && !locations.some(showsPhp) && !has(rulesOf(own), 'fastcgi_pass')),
    };
  };
}
