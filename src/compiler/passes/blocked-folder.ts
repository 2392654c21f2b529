// Hidden files are refused by an `if` at a location's end. Where a request can get past that, its folder refuses them.

import { breaksOff, rulesOf } from '../locations.ts';
import { type Directive, has, type Location, named } from '../model.ts';

export interface Hidden {
  dotFiles: boolean;
  php: boolean;
}

/** Whether it can send a file that an `if` at its end has not seen. */
export function outrunsTests(location: Location): boolean {
  const picksAnother = (word: string) => /\$|\.php/.test(word.replace(/^\$uri(?=$|\/$|\.html?$)/, ''));
  const skipsGet = ({ args }: Directive) => !args.some((method) => method.toUpperCase() === 'GET');
  return (
    breaksOff(location) ||
    has(rulesOf(location), 'proxy_pass') ||
    named(location.block, 'limit_except').some(skipsGet) ||
    named(location.block, 'try_files').some(({ args, unguarded = args }) => unguarded.slice(0, -1).some(picksAnother))
  );
}

const isFolder = ({ name }: Directive) => name === 'root' || name === 'alias';

/** Has a location's folder lead nowhere for hidden files. nginx works that out anew when it opens one. */
export function withBlockedFolder(
  own: Directive[],
  folder: Directive | undefined,
  { dotFiles, php }: Hidden,
): Directive[] {
  const inner = named(own, 'location');
  // Root's include may bring a folder of its own.
  if (!folder || inner.some(({ block }) => has(block, 'include'))) return own;
  // Only a root means the same in another location, and those inside this one must get it back.
  if (folder.name === 'alias' && (inner.length > 0 || !own.includes(folder))) return own;
  const blocks = [...(dotFiles ? ['jsite_dot_block'] : []), ...(php ? ['jsite_php_block'] : [])];
  const [path = '', ...rest] = folder.args;
  const restored = (each: Directive) =>
    each.name === 'location' && !each.block?.some(isFolder)
      ? { ...each, block: [folder, ...(each.block ?? [])] }
      : each;
  return [
    { ...folder, args: [blocks.map((name) => `\${${name}}`).join('') + path, ...rest] },
    ...own.filter((each) => each !== folder).map(restored),
  ];
}
