// A 404 for PHP that nothing runs would leave its owner guessing. So where it is sure that the request is for such a file,
// it gets 403 and a line in the log. This hides nothing: hidden-files.ts does that.
import type { SiteFacts } from '../facts.ts';
import { dotName, hiddenKinds, phpEndings } from '../hidden-kinds.ts';
import { rulesOf } from '../locations.ts';
import {
  type Block,
  block,
  type Directive,
  directive,
  isLocation,
  type Location,
  location,
  named,
  wordsOf,
} from '../model.ts';
import { volatileMap } from '../shared-maps.ts';
import { forServers, mapLocations, settingIn } from '../visit.ts';
import { errorPageAt } from './error-pages.ts';
import { phpRows } from './hidden-files.ts';

/** For the `http` block. */
export const phpSourceDefinitions = [
  // Empty for any other URI, which makes the file test fail fastest.
  volatileMap('$uri', '$jsite_php_file', phpRows('$jsite_file')),
  volatileMap('$request_filename', '$jsite_file', [
    ['~(?s)^/dev/null/jsite-sends-no-[^/]+(?<jsite_unhidden>.*)', '$jsite_unhidden'],
    ['default', '$request_filename'],
  ]),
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

/** Returns the test for a location, and the location that it leads to. `logs` are the server's own. */
export function phpRefusal({ tenant, errorLog }: SiteFacts, logs: Directive[] = []): [test: Directive, page: Location] {
  const name = `@jsite_php${tenant.urlPrefix}`;
  const advice = directive('access_log', errorLog, tenant.urlPrefix ? 'jsite_whom_php' : 'jsite_php');
  return [
    block('if', ['(-f', '$jsite_php_file)'], [directive('error_page', 403, name), directive('return', 403)]),
    errorPageAt(name, [...logs.filter(({ args }) => args[0] !== 'off'), advice]),
  ];
}

/** With only jsite's rules the URI is the file's name, so one pattern matches all hidden files and no guard is needed. */
export const hideDotFiles: Location = {
  ...location('pattern', `/${dotName}`, [directive('return', 404)]),
  purpose: 'hidden files',
};

/** Whether a request that gets to the end of a location's rules is then sent the file that it names, if that is there. */
function sendsWhatIsNamed(each: Location): boolean {
  const [firstTried = '$uri'] = named(each.block, 'try_files')[0]?.args ?? [];
  const goesOn = ({ name, args }: Directive) => name.endsWith('_pass') || (name === 'rewrite' && !args[2]);
  const isClosed = named(each.block, /^(allow|deny)$/)[0]?.name === 'deny' && wordsOf(each, 'deny')[0] === 'all';
  return firstTried === '$uri' && !rulesOf(each).some(goesOn) && !isClosed;
}

/** For a site with no rules, whose location for dot files then takes PHP's source too. */
export const pickOutPhpSource = forServers((server, { site }) => {
  const [test, page] = phpRefusal(site, named(server, 'access_log'));
  const widened = ({ path, block }: Location) =>
    location('pattern', String.raw`${path}|\.(?i:${phpEndings.join('|')})$`, [test, ...block]);
  return server.flatMap((each) => (isLocation(each) && each.purpose === 'hidden files' ? [widened(each), page] : each));
});

export const explainPhpSource = forServers((server, unit) => {
  const [test, page] = phpRefusal(unit.site, named(server, 'access_log'));
  const hiddenIn = hiddenKinds(server, unit);
  // The test changes $1, and nginx overruns its buffer if the name is longer the second time that it works it out.
  const isSteady = (levels: Block[]) => !/\$\d/.test(settingIn(levels, 'root') ?? '');
  const explained = mapLocations(server, (each, levels) =>
    hiddenIn(levels).php && sendsWhatIsNamed(each) && isSteady(levels) ? [...each.block, test] : each.block,
  );
  return [...explained, page];
});
