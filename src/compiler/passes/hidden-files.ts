// Two kinds of files hold secrets too often to be sent unasked: dot files, and PHP's source.
import type { SiteFacts } from '../facts.ts';
import { alwaysReturns, locationsIn, rulesOf } from '../locations.ts';
import {
  type Block,
  block,
  type Directive,
  directive,
  has,
  isLocation,
  type Location,
  location,
  named,
} from '../model.ts';
import { forServers, inForce, mapLocations } from '../visit.ts';
import { type Hidden, outrunsTests, withBlockedFolder } from './blocked-folder.ts';

const phpEndings = ['php', 'php3', 'php4', 'php5', 'php7', 'php8', 'phtml'];
const dotPattern = String.raw`/\.(?!well-known(/|$))`;

export const hideDotFiles: Location = {
  ...location('pattern', dotPattern, [directive('return', 404)]),
  purpose: 'hidden files',
};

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

const refusePhp = (levels: Block[], site: SiteFacts, format = 'jsite_php') =>
  block(
    'if',
    ['(-f', '$jsite_php_file)'],
    [
      ...inForce(levels, 'access_log').filter(({ args }) => args[0] !== 'off'),
      directive('access_log', site.errorLog, format),
      // An error page would be logged in place of this block, so it names one for a status that cannot arise.
      directive('error_page', 497, '/'),
      directive('return', 403),
    ],
  );
export const refuseWhomPhp = (user: SiteFacts) => refusePhp([], user, 'jsite_whom_php');
const refuseDotFile = block('if', ['(-e', '$jsite_dot_file)'], [directive('return', 404)]);

/** It passes requests on, answers or refuses them all by itself, or is asked only by the site's own programs. */
function sendsNoFiles(each: Location): boolean {
  const [first] = named(each.block, /^(allow|deny|satisfy|auth_\w+)$/);
  const deniesAll = first?.name === 'deny' && first.args[0] === 'all' && !has(each.block, 'satisfy');
  return has(each.block, /^(\w+_pass|internal|include)$/) || alwaysReturns(each) || deniesAll;
}

/** A location that names such files is the owner's own rule for them, unless it names them to leave them out. */
function hiddenIn(around: Hidden, each: Location): Hidden {
  const path = each.path.replace(/\(\?<?![^)]*\)/g, '');
  const namesDotFiles = each.kind === 'pattern' ? /\/\)?(\((\?:)?)?(\\\.|\[\.\])/ : /\/\./;
  const namesPhp = /\.\]?(\((\?i?:)?([^()/]*\|)?)?ph(p|tml)(?![a-z]{2})/i;
  return { dotFiles: around.dotFiles && !namesDotFiles.test(path), php: around.php && !namesPhp.test(path) };
}

export const hideFiles = forServers((server, { site, author }) => {
  const php = !named(server, 'types').some(({ block }) => block?.some(({ args }) => args.includes('php')));
  // With only jsite's rules, the one pattern that is tried anyway does this job too, and other files cost nothing more.
  if (author === 'jsite' && !site.tenant.settings.php)
    return server.map((each) => {
      if (!isLocation(each) || each.purpose !== 'hidden files') return each;
      const pattern = String.raw`${each.path}|\.(?i:${phpEndings.join('|')})$`;
      return location('pattern', pattern, [refusePhp([block('server', [], server)], site), ...each.block]);
    });
  return mapLocations(server, (each, levels) => {
    if (sendsNoFiles(each)) return each.block;
    const hidden = locationsIn(levels).reduce(hiddenIn, { dotFiles: true, php });
    const passes = named(rulesOf(each), /_pass$/);
    // A gateway is told the folder, to find its script there.
    const blocked = { ...hidden, php: hidden.php && passes.every(({ name }) => name === 'proxy_pass') };
    return [
      ...(outrunsTests(each) ? withBlockedFolder(each.block, inForce(levels, 'root')[0], blocked) : each.block),
      ...(hidden.dotFiles ? [refuseDotFile] : []),
      ...(hidden.php && passes.length === 0 ? [refusePhp(levels, site)] : []),
    ];
  });
});
