// Two kinds of files hold secrets too often to be sent unasked: dot files, and PHP's source.
import type { Site } from '../../planner/homes/site.ts';
import { hideDotFiles } from '../facts.ts';
import { block, type Directive, directive, named } from '../model.ts';
import { isPattern, matchOf, rulesOf, type Scope, within } from '../visit.ts';
import { breaksOff, type Hidden, isFolder, outrunsTests, withBlockedFolder } from './blocked-folder.ts';

const phpEndings = ['php', 'php3', 'php4', 'php5', 'php7', 'php8', 'phtml'];
const [, dotPattern] = hideDotFiles.args;

/** Not an empty name, which under `disable_symlinks` nginx takes for its own folder. */
const noFile = directive('default', 'jsite-no-file');
const fileIf = (variable: string, keys: Directive[]) =>
  block('map', ['$uri', variable], [directive('volatile'), ...keys, noFile]);
/** To stand in front of a folder: nothing, or for a file of that kind what leads nowhere. */
const blockIf = (variable: string, keys: Directive[]) =>
  block('map', ['$uri', variable], [directive('volatile'), ...keys]);

const dotKeys = (value: string) => [directive(`~${dotPattern}`, value)];
/** As endings of host names, because a pattern that matches would clear the captures of the site's rules. */
const phpKeys = (value: string) => [
  directive('hostnames'),
  ...phpEndings.map((ending) => directive(`*.${ending}`, value)),
];

/** For the `http` block. Each variable is the file's name if it is of that kind, and else names none. */
export const hiddenFileDefinitions = [
  fileIf('$jsite_dot_file', dotKeys('$request_filename')),
  fileIf('$jsite_php_file', phpKeys('$request_filename')),
  blockIf('$jsite_dot_block', dotKeys('/dev/null/jsite-sends-no-dot-file')),
  blockIf('$jsite_php_block', phpKeys('/dev/null/jsite-sends-no-php-source')),
  directive(
    'log_format',
    'jsite_php',
    '$time_iso8601 jsite: $uri is PHP that nothing runs, so it gets 403. To run it, put [php] in site.toml, and end its name in .php. ' +
      'To send its source, put this in site.cfg: location ~ \\.php$jsite_dollar { default_type text/plain; }',
  ),
  directive(
    'log_format',
    'jsite_whom_php',
    '$time_iso8601 jsite: $uri is PHP, which whom pages do not run, so it gets 403. To send its source, end its name in .txt.',
  ),
  block('geo', ['$jsite_dollar'], [directive('default', '$')]),
];

const refusePhp = (scope: Scope, site: Site, format = 'jsite_php') =>
  block(
    'if',
    ['(-f', '$jsite_php_file)'],
    [
      ...(scope.get('access_log') ?? []).filter(({ args }) => args[0] !== 'off'),
      directive('access_log', site.errorLog, format),
      // An error page would be logged in place of this block, so it names one for a status that cannot arise.
      directive('error_page', 497, '/'),
      directive('return', 403),
    ],
  );
export const refuseWhomPhp = (user: Site) => refusePhp(new Map(), user, 'jsite_whom_php');
const refuseDotFile = block('if', ['(-e', '$jsite_dot_file)'], [directive('return', 404)]);

/** It passes requests on, answers or refuses them all by itself, or is asked only by the site's own programs. */
function sendsNoFiles(location: Directive): boolean {
  const own = location.block ?? [];
  const deniesAll = own.find(({ name }) => /^(allow|deny|satisfy|auth_\w+)$/.test(name));
  return (
    own.some(({ name }) => /^(\w+_pass|internal|include)$/.test(name)) ||
    (named(own, 'return').length > 0 && !breaksOff(location)) ||
    (deniesAll?.name === 'deny' && deniesAll.args[0] === 'all' && !own.some(({ name }) => name === 'satisfy'))
  );
}

/** A location that names such files is the owner's own rule for them, unless it names them to leave them out. */
function hiddenIn(location: Directive, around: Hidden): Hidden {
  const path = matchOf(location).path.replace(/\(\?<?![^)]*\)/g, '');
  const namesDotFiles = isPattern(location) ? /\/\)?(\((\?:)?)?(\\\.|\[\.\])/ : /\/\./;
  const namesPhp = /\.\]?(\((\?i?:)?([^()/]*\|)?)?ph(p|tml)(?![a-z]{2})/i;
  return { dotFiles: around.dotFiles && !namesDotFiles.test(path), php: around.php && !namesPhp.test(path) };
}

/** `inherited` is the `root` or `alias` in force around the location. */
function guarded(
  location: Directive,
  outer: Scope,
  inherited: Directive | undefined,
  around: Hidden,
  site: Site,
): Directive {
  if (location.name !== 'location' || !location.block) return location;
  const scope = within(outer, location.block);
  const folder = location.block.find(isFolder) ?? inherited;
  const hidden = hiddenIn(location, around);
  const own = location.block.map((each) => guarded(each, scope, folder, hidden, site));
  if (sendsNoFiles(location)) return { ...location, block: own };
  const passes = rulesOf(location).filter(({ name }) => name.endsWith('_pass'));
  const tests = [
    ...(hidden.dotFiles ? [refuseDotFile] : []),
    ...(hidden.php && passes.length === 0 ? [refusePhp(scope, site)] : []),
  ];
  // A gateway is told the folder, to find its script there.
  const blocked = { ...hidden, php: hidden.php && passes.every(({ name }) => name === 'proxy_pass') };
  return {
    ...location,
    block: [...(outrunsTests(location) ? withBlockedFolder(own, folder, blocked) : own), ...tests],
  };
}

/** Makes the place where nginx serves what no location takes into a location, which can have tests of its own. */
export function withLastLocation(server: Directive[]): Directive[] {
  const isLast = (each: Directive) => matchOf(each).path === '/' && /^(\^~)?$/.test(matchOf(each).modifier);
  // Root's include may bring one.
  if (named(server, 'location').some(isLast) || server.some(({ name }) => /^(include|return)$/.test(name)))
    return server;
  return [...server, block('location', ['/'], named(server, 'try_files'))];
}

/** Takes a server's finished directives. */
export function hideFiles(server: Directive[], site: Site): Directive[] {
  const scope = within(new Map(), server);
  const hasPhpType = named(server, 'types').some(({ block }) => block?.some(({ args }) => args.includes('php')));
  const php = !hasPhpType;
  if (site.parts.cfg || site.tenant.settings.php)
    return server.map((each) => guarded(each, scope, server.find(isFolder), { dotFiles: true, php }, site));
  // With only jsite's rules, the one pattern that is tried anyway does this job too, and other files cost nothing more.
  return server.map((each) => {
    if (!php || each.block !== hideDotFiles.block) return each;
    const pattern = String.raw`${each.args[1]}|\.(?i:${phpEndings.join('|')})$`;
    return block('location', ['~', pattern], [refusePhp(scope, site), directive('return', 404)]);
  });
}
