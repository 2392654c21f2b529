// Rules that no request can get to.
import type { Unit } from '../../facts.ts';
import { alwaysReturns, isLast, isPrefix, locationsIn } from '../../locations.ts';
import { type Block, has, type Location, named } from '../../model.ts';
import { isRouted } from '../../routes.ts';
import { targetOf } from '../../variables.ts';
import { everyDirective } from '../../visit.ts';

const filesFirst = 'To send files first, write "location / { try_files $uri @app; } location @app { }".';

/** What every path that a pattern takes starts with. */
function startOf({ path, ignoresCase }: Location): string {
  let outside = path;
  while (/\([^()]*\)/.test(outside)) outside = outside.replace(/\([^()]*\)/, '\0');
  const start = outside.includes('|') ? '' : (/^\^((?:[\w/-](?![?*{]))*)/.exec(outside)?.[1] ?? '');
  return (ignoresCase && start.startsWith('/') ? '' : start) || '/';
}

function whyNoPathFits(each: Location, targets: string[]): string | undefined {
  const { kind, path } = each;
  const start = kind === 'pattern' ? startOf(each) : path;
  // A rewrite may make such a path up.
  if (kind === 'named' || targets.some((uri) => !uri.startsWith('/') && uri.startsWith(start))) return undefined;
  if (kind !== 'pattern' && /^\^|\\\.|\$$|\(.*\|/.test(path))
    return 'it is read as a plain path. Put "~" before a regular expression.';
  if (kind !== 'pattern' && path.includes('*'))
    return 'a "*" is no wildcard there. Leave it out, or write a regular expression after "~".';
  if (kind !== 'pattern' && /\?\w+=/.test(path))
    return 'the query is no part of a path. Test it with "if ($arg_name = value)".';
  return start && !start.startsWith('/')
    ? `every path starts with "/". Write "${kind === 'pattern' ? `^/${path.slice(1)}` : `/${path}`}".`
    : undefined;
}

function whyNotTried(each: Location, siblings: Location[], unit: Unit): string | undefined {
  const twin = siblings.find(
    ({ kind, path, ignoresCase }) => kind === 'pattern' && path === each.path && (ignoresCase || !each.ignoresCase),
  );
  if (twin && twin.line !== each.line) return `the same one on line ${twin.line} comes first. Join the two.`;
  const start = startOf(each);
  const prefixes = siblings.filter(isPrefix).sort((a, b) => b.path.length - a.path.length);
  const owner = prefixes.find(({ path }) => start.startsWith(path));
  const isTriedBelow = prefixes.some(({ kind, path }) => kind === 'prefix' && path.startsWith(start));
  const isRepeated = locationsIn(everyDirective(prefixes)).some(
    ({ line, path }) => line === each.line && path === each.path,
  );
  if (owner?.kind !== 'noregex' || isTriedBelow || isRepeated) return undefined;
  if (owner.line) return `"^~ ${owner.path}" keeps patterns from being tried. Move it into that location.`;
  const advice = isLast(owner) && isRouted('/', unit) ? filesFirst : `Move it into "location ${owner.path} { }".`;
  return `all of ${owner.path} is passed on. ${advice}`;
}

/** `levels` go from the block that is looked at out to its server. */
export function warnOfUnreached(levels: Block[], targets: string[], unit: Unit): void {
  const [own = [], isServer] = [levels[0]?.block, levels.length === 1];
  const locations = locationsIn(own);
  function whyNot(each: Location): string | undefined {
    if (isServer && each.kind !== 'named' && alwaysReturns({ block: own }))
      return `the "return" on line ${named(own, 'return')[0]?.line} answers first. Move that into "location / { }".`;
    const isUnused =
      each.kind === 'named' &&
      !has(each.block, 'internal') &&
      !targets.some((uri) => uri === each.path || uri.startsWith('$'));
    if (isUnused)
      return 'no try_files or error_page names it. Remove it, or mark it "internal;" if a program redirects there.';
    return whyNoPathFits(each, targets) ?? (each.kind === 'pattern' ? whyNotTried(each, locations, unit) : undefined);
  }
  for (const each of locations) {
    const cause = each.line && whyNot(each);
    if (cause) unit.findings.warn(each, `is never reached, since ${cause}`);
  }

  const known = locationsIn(levels.at(-1)?.block ?? []).map(({ path }) => path);
  for (const each of own) {
    const lost = targetOf(each).find((uri) => /^@[^$]*$/.test(uri) && !known.includes(uri));
    if (lost)
      unit.findings.warn(
        each,
        `names ${lost}, which is not there. Add "location ${lost} { }" outside the other locations.`,
      );
  }
  const last = isServer ? locations.find(isLast) : undefined;
  for (const each of last ? named(own, 'try_files') : []) {
    const advice = last?.line ? 'Move it into that location.' : filesFirst;
    unit.findings.warn(each, `is never used, since "location /" takes every request. ${advice}`);
  }
}
