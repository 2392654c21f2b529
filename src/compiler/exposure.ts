// Which files a compiled tree serves, for the planner's warnings.
import { dotName } from './hidden-kinds.ts';
import { alwaysReturns } from './locations.ts';
import { locationsFor, matches, withTimeout } from './matching.ts';
import { type Block, type Directive, has, isFolder, isLocation, isServer, named } from './model.ts';
import { deciding, everyDirective, inForce, settingIn, withAncestors } from './visit.ts';

/** A folder, and the start of the URIs that lead into it. */
type Mapping = [folder: string, uri: string];

function mappingAt(levels: Block[]): Mapping | undefined {
  const [level, [folder]] = [deciding(levels, 'root'), inForce(levels, 'root')];
  const path = folder?.args[0]?.replace(/^(\$\{jsite_\w+\})+/, '') ?? '';
  if (folder?.purpose || level?.purpose || !/^\/[^$]*$/.test(path)) return undefined;
  if (folder?.name === 'root') return [path.replace(/\/*$/, '/'), '/'];
  return isLocation(level) && level.kind !== 'pattern' ? [path, level.path] : undefined;
}

const mappingsIn = (tree: Directive[]) =>
  withAncestors(tree).flatMap(([each, around]) => {
    const mapping = isFolder(each) && mappingAt(around);
    return mapping ? [mapping] : [];
  });

/** The folders that files are sent from. */
export const foldersIn = (tree: Directive[]) => [
  ...new Set(mappingsIn(tree).map(([folder]) => folder.replace(/\/*$/, ''))),
];

function isOpen(uri: string, levels: Block[], hasPassword: boolean): boolean {
  const [own] = levels;
  const asks = ['auth_basic', 'auth_request'].some((name) => (settingIn(levels, name) ?? 'off') !== 'off');
  const isClosed =
    (asks && !hasPassword) ||
    named(inForce(levels, 'deny'), 'deny').some(({ args }) => args[0] === 'all') ||
    deciding(levels, 'internal');
  const rewrites = [own, levels.at(-1)].flatMap((level) => named(level?.block, 'rewrite'));
  const goesElsewhere =
    has(own?.block, /_pass$|^include$/) || rewrites.some(({ args: [path = ''] }) => matches({ path }, uri));
  return !isClosed && !goesElsewhere && !alwaysReturns(own ?? {}) && !matches({ path: `/${dotName}` }, uri);
}

/** For each of these files that a visitor can fetch, a path that gets it. */
export function openPathsTo(files: string[], tree: Directive[], { hasPassword = false } = {}): Record<string, string> {
  const paths = new Map<string, string>();
  withTimeout(() => {
    for (const server of tree.filter(isServer).filter((each) => !alwaysReturns(each))) {
      for (const [folder, start] of new Map(
        mappingsIn([server]).map((mapping) => [mapping.join(), mapping]),
      ).values()) {
        for (const file of files.filter((each) => each.startsWith(folder))) {
          const uri = start + file.slice(folder.length);
          const levels = [...locationsFor(server.block, uri), server];
          if (mappingAt(levels)?.join() === [folder, start].join() && isOpen(uri, levels, hasPassword))
            paths.set(file, uri);
        }
      }
    }
  });
  return Object.fromEntries(paths);
}

/** The sockets that the rules pass FastCGI requests to, each with its line. */
export function fastcgiSocketsIn(tree: Directive[]): [path: string, line: number][] {
  return named(everyDirective(tree), 'fastcgi_pass').flatMap((pass) => {
    const upstream = named(tree, 'upstream').find(({ args }) => args[0] === pass.args[0]);
    return (upstream ? named(upstream.block, 'server') : [pass]).flatMap(({ args: [address = ''], line }) =>
      line && /^unix:\/[^$]*$/.test(address) ? [[address.slice('unix:'.length), line] as [string, number]] : [],
    );
  });
}
