// A hidden file counts as missing: the name that nginx is about to open is made to lead nowhere. That name comes from a
// word of `try_files`, or else from the folder and the URI, which nginx joins anew after every rewrite.
import { dotName, type Hidden, hiddenKinds, opensDotFiles, phpEndings } from '../hidden-kinds.ts';
import { alwaysReturns, breaksOff, literally, locationsIn, rulesOf } from '../locations.ts';
import { type Block, type Directive, directive, has, isFolder, isLocation, type Location, named } from '../model.ts';
import { aliasedBytes, nameStart, namesFile } from '../path-guards.ts';
import type { Row, SharedMaps } from '../shared-maps.ts';
import { variablesIn } from '../variables.ts';
import { aliasedIn, deciding, forServers, inForce, mapLocations, settingIn, walk } from '../visit.ts';

/** Nobody can make these folders. Their names tell why a file is missing, in nginx's line in the site's log. */
const deadEnds = { dotFiles: '/dev/null/jsite-sends-no-dot-file', php: '/dev/null/jsite-sends-no-php-source' };

/** Uses `hostnames` suffixes, because a regular expression that matches would clear the captures of the site's rules. */
export const phpRows = (value: string): Row[] => [
  ['hostnames'],
  ...phpEndings.map((ending): Row => [`*.${ending}`, value]),
];

/** Under `location /a { alias files/; }`, the URI /a.env names a dot file too. */
function dotFilesIn(levels: Block[]): string {
  const isGlued = !aliasedIn(levels)?.path.endsWith('/') && settingIn(levels, 'root')?.endsWith('/');
  return `~(?s)${nameStart(isGlued ? aliasedBytes(levels) : 0)}${dotName}`;
}

/** The rows of a map that leads nowhere for a name that is hidden. */
function rowsFor({ dotFiles, php }: Hidden, levels: Block[]): Row[] {
  const rows = php ? phpRows(deadEnds.php) : [];
  return dotFiles ? [...rows, [dotFilesIn(levels), deadEnds.dotFiles]] : rows;
}

function hidingInWords(tryFiles: Directive, rowsOf: (endsInSlash: boolean) => Row[], maps: SharedMaps): Directive {
  const args = tryFiles.args.map((word, at) => {
    const [, name = '', slash] = /^(.*?)(\/?)$/s.exec(word) ?? [];
    // A fixed name is the owner's own choice, but no way to run a script.
    if (!namesFile(tryFiles, at) || !/\$|\.ph(p\d?|tml)$/i.test(name)) return word;
    return maps.choose(name, rowsOf(slash === '/'), name) + slash;
  });
  return { ...tryFiles, args };
}

const maySend = (each: Directive) => each.name === 'if' && !alwaysReturns(each) && !has(each.block, /_pass$/);

/**
 * Whether the words of `try_files` are the only names, so that the folder can stay open for them. nginx runs none for a
 * request that limit_except or an `if` has taken, but an `if` can have a guarded root of its own. After a `break`, the
 * words would lack their copies of the captures.
 */
function triesEveryName({ block }: Block, levels: Block[]): boolean {
  if (!has(block, 'try_files') || breaksOff({ block })) return false;
  const limitsGet = named(block, 'limit_except').some(({ args }) => !args.some((method) => /^GET$/i.test(method)));
  return !limitsGet && !(aliasedIn(levels) && block.some(maySend));
}

const guarded = (folder: Directive, guard: string) => ({ ...folder, args: folder.args.map((path) => guard + path) });

/** Gives `$document_root` the unguarded path, so that a test for a maintenance flag works for hidden URIs too. */
function withOpenFolder(rule: Directive, [folder]: Directive[]): Directive {
  const [path = ''] = folder?.args ?? [];
  // nginx takes one slash off a root.
  const open = folder?.name === 'root' ? path.replace(/\/$/, '') : path;
  return {
    ...rule,
    args: rule.args.map((word) => word.replace(/\$document_root\b|\$\{document_root\}/gi, () => open)),
  };
}

/** An alias means something else in another location, and root's include may bring a folder of its own. */
const mustInherit = (levels: Block[]) =>
  !levels[0]?.block.some(isFolder) && (has(levels[0]?.block, 'include') || aliasedIn(levels));

const precedence = ['exact', 'noregex', 'pattern', 'prefix'];
const inOrderTried = (a: Location, b: Location) =>
  precedence.indexOf(a.kind) - precedence.indexOf(b.kind) || (a.kind === 'pattern' ? 0 : b.path.length - a.path.length);
const keyOf = ({ kind, path, ignoresCase }: Location) =>
  kind === 'pattern' ? `~${ignoresCase ? '*' : ''}${path}` : `~^${literally(path)}${kind === 'exact' ? '$' : ''}`;

export const hideFiles = forServers((server, unit) => {
  const { maps } = unit;
  const hiddenIn = hiddenKinds(server, unit);

  /** The guard for a folder that files are sent from. WebDAV may still store hidden files there. */
  function sendingGuard(levels: Block[]): string {
    const guard = maps.choose('$uri', rowsFor(hiddenIn(levels), levels));
    const rows = ['GET', 'HEAD'].map((method): Row => [method, guard]);
    return deciding(levels, 'dav_methods') ? maps.choose('$request_method', rows) : guard;
  }

  /** The guard of a location's own folder, which also covers the inner locations that must inherit it. */
  function guardOf(each: Location, levels: Block[]): string {
    const rows = locationsIn(each.block)
      .filter((inner) => mustInherit([inner, ...levels]))
      .sort(inOrderTried)
      .map((inner): Row => [keyOf(inner), guardOf(inner, [inner, ...levels])]);
    return maps.choose('$uri', rows, triesEveryName(each, levels) ? '' : sendingGuard(levels));
  }

  return mapLocations(server, (each, levels) => {
    const [guard, hidden, triesAll] = [guardOf(each, levels), hiddenIn(levels), triesEveryName(each, levels)];
    const folders = inForce(levels, 'root');
    const rowsOfWord = (endsInSlash: boolean) => rowsFor({ ...hidden, php: hidden.php && !endsInSlash }, levels);
    function leave(rule: Directive, around: Block[]): Directive {
      if (around.some(isLocation)) return rule;
      if (isFolder(rule)) return guarded(rule, around.length > 0 ? sendingGuard(levels) : guard);
      if (triesAll && rule.name === 'try_files') return hidingInWords(rule, rowsOfWord, maps);
      if (triesAll && maySend(rule) && !has(rule.block, 'root'))
        return { ...rule, block: [...folders.map((it) => guarded(it, sendingGuard(levels))), ...(rule.block ?? [])] };
      return guard ? withOpenFolder(rule, inForce([...around, ...levels], 'root')) : rule;
    }
    const needsFolder = (guard || isLocation(levels[1])) && !each.block.some(isFolder) && !mustInherit(levels);
    return walk([...(needsFolder ? folders : []), ...each.block], { leave });
  });
});

const dotScriptRow: Row = [String.raw`~(?s)^(?:(?!\.php/).)*?${nameStart()}${dotName}`, deadEnds.dotFiles];

/** A script in a dot folder counts as missing too. PATH_INFO is not checked. */
export const hideScripts = forServers((server, { maps }) =>
  mapLocations(server, (each, levels) => {
    if (!has(rulesOf(each), 'fastcgi_pass') || opensDotFiles(locationsIn(levels), false)) return each.block;
    return each.block.map((rule) => {
      if (rule.name === 'try_files' && !breaksOff(each)) return hidingInWords(rule, () => [dotScriptRow], maps);
      const [name, file = '', ...rest] = rule.args;
      if (name !== 'SCRIPT_FILENAME') return rule;
      // The part that the request controls: all from the first variable that is no folder.
      const asked = /\$(?!\{?(document|realpath)_root).*/s
        .exec(file)?.[0]
        .replace(/\$\{?request_filename\}?/, '${uri}');
      if (!asked) return rule;
      return { ...rule, args: [name, maps.choose(asked, [dotScriptRow]) + file, ...rest] };
    });
  }),
);

/** The test for a dot file clears $1 to $9 when it holds, and nginx works a word out twice. So `try_files` gets copies. */
export const keepCaptures = forServers((server, { maps }) =>
  mapLocations(server, (each) => {
    const words = named(each.block, 'try_files').flatMap(({ args }) => args);
    const used = new Set(words.flatMap(variablesIn).filter((name) => /^\d$/.test(name)));
    if (used.size === 0 || breaksOff(each)) return each.block;
    const copied = (word: string) => word.replace(/\$([1-9])/g, '${jsite_capture_$1}');
    return [
      ...each.block.map((rule) => (rule.name === 'try_files' ? { ...rule, args: rule.args.map(copied) } : rule)),
      // Through a map, since `set` would escape them.
      ...[...used].map((n) => directive('set', `$jsite_capture_${n}`, maps.choose(`$${n}`, [['', '']], `$${n}`))),
    ];
  }),
);
