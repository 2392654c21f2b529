// What root's own site.cfg files, with all that they include, add to nginx as a whole.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type Directive, has, named, wordsOf } from '../compiler/model.ts';
import { expandIncludes } from '../compiler/passes/stock-includes.ts';
import { parse } from '../compiler/syntax/parse.ts';
import { walk } from '../compiler/visit.ts';
import { orNothing } from '../errors/or-nothing.ts';
import type { Parts } from './homes/last-good.ts';

const deepestInclude = 8;

/** Not a FIFO, which would hold the planner up. */
const readIncluded = (file: string) => (statSync(file).isFile() ? readFileSync(file, 'utf8') : '');

function filesMatching(pattern: string): string[] {
  return pattern.split('/').reduce(
    (folders, name) => {
      if (!/[*?[]/.test(name)) return folders.map((folder) => join(folder, name));
      const wanted = new RegExp(
        `^${name.replace(/[^\w*?[\]-]/g, '\\$&').replace(/[*?]/g, (wild) => (wild === '*' ? '.*' : '.'))}$`,
      );
      return folders.flatMap((folder) =>
        readdirSync(folder).flatMap((each) => (wanted.test(each) ? join(folder, each) : [])),
      );
    },
    ['/'],
  );
}

/** Unreadable includes are skipped, since `nginx -t` reports them. */
function withIncluded(text: string, depth: number): Directive[] {
  const leave = (each: Directive): Directive[] => {
    if (each.name === 'http') return each.block ?? [];
    if (each.name !== 'include' || depth >= deepestInclude) return [each];
    return (orNothing(() => filesMatching(each.args[0] ?? '')) ?? []).flatMap(
      (file) => orNothing(() => withIncluded(readIncluded(file), depth + 1)) ?? [],
    );
  };
  return walk(expandIncludes(parse(text, ''), true), { leave });
}

const known = new Map<string, Directive[]>();

function treeOf(text: string): Directive[] {
  const tree = known.get(text) ?? orNothing(() => withIncluded(text, 0)) ?? [];
  known.set(text, tree);
  return tree;
}

/** Owners' files are ignored. */
export function additionsOf(files: Parts['cfg'][]) {
  const trees = files.flatMap((cfg) => (cfg?.trusted ? [treeOf(cfg.text)] : []));
  const top = trees.flat();
  // In a file without whole servers, a setting is that site's alone.
  const forAll = trees.filter((tree) => has(tree, 'server')).flat();
  const listens = [
    ...named(top, 'listen').flatMap(({ args }) => args),
    ...named(top, 'server').flatMap((each) => wordsOf(each, 'listen')),
  ];
  return {
    upstreams: named(top, 'upstream').map(({ args: [name = ''] }) => name.toLowerCase()),
    settings: forAll.flatMap(({ name, args }) => (/^(proxy|grpc|uwsgi)_/.test(name) ? { name, args } : [])),
    /** The Unix sockets that they listen on. */
    sockets: listens.flatMap((address) => /^unix:(\/.*)/is.exec(address)?.[1] ?? []),
    hasCiphers: has(forAll, 'ssl_ciphers'),
  };
}
