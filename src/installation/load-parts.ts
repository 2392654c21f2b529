// What Node is started with for a worker, a planner or a supervisor, under that name. It spares Node all the work that it
// can: the code comes with the build's bytecode, and the costlier of Node's modules load at their first use.

import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Script } from 'node:vm';
import { orNothing } from '../errors/or-nothing.ts';
import { cacheFileOf, partFileOf } from './code-parts.ts';

/** Many processes never call these. Node holds them itself, so they still load once root is given up. */
const seldomUsed = /^(node:)?(child_process|crypto|https|module|os|tls|tty|zlib)$/;

function onFirstUse(name: string): unknown {
  let module: Record<string | symbol, unknown> | undefined;
  const get = (_: object, key: string | symbol) => {
    module ??= require(name);
    return module?.[key];
  };
  return Object.create(new Proxy({}, { get }));
}

/** Another Node than the build's has none, and compiles the code itself. */
const readCache = (file: string) => orNothing(() => readFileSync(cacheFileOf(file)));

const loaded = new Map<string, { exports: unknown }>();

function loadPart(name: string): unknown {
  const filename = join(__dirname, name);
  const known = loaded.get(filename);
  if (known) return known.exports;
  const script = new Script(readFileSync(filename, 'utf8'), { filename, cachedData: readCache(filename) });
  const module = { exports: {} };
  loaded.set(filename, module);
  script.runInThisContext()(module, load, pathToFileURL(filename).href);
  return module.exports;
}

function load(name: string): unknown {
  if (name.startsWith('./')) return loadPart(name);
  return seldomUsed.test(name) ? onFirstUse(name) : require(name);
}

loadPart(partFileOf(basename(__filename, '.cjs'), 'main.ts'));
