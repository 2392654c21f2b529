import { liveFolder, livePath } from '../../storage/live-reload.ts';
import { block, type Directive, directive, has, location, map } from '../model.ts';
import { forServers, walk } from '../visit.ts';

/** Only what a browser shows as a page gets the script, and not what a script or a tool fetches. */
export const liveReloadMaps = [
  map('$http_accept', '$jsite_reload_tag', { '~text/html': `<script src="${livePath}reload.js?$msec"></script>` }),
  map('$status', '$jsite_error_reload_tag', { 200: '', default: '$jsite_reload_tag' }),
];

/** Browsers must keep nothing, and nginx's own validators miss a change within the second. */
const uncached = { expires: 'epoch', etag: 'off', if_modified_since: 'off' };
const replaced = [...Object.keys(uncached), 'gzip_static'];

/** Nothing can be added to an answer that a program has compressed. */
function uncompressed(rules: Directive[]): Directive[] {
  return [
    ...rules.filter(({ name }) => !replaced.includes(name)),
    ...(has(rules, 'proxy_set_header') ? [directive('proxy_set_header', 'Accept-Encoding', '')] : []),
    ...(has(rules, 'fastcgi_param') ? [directive('fastcgi_param', 'HTTP_ACCEPT_ENCODING', '')] : []),
  ];
}

/** For --dev: answers only to local names, and appends to each page the script that reloads it after a change. */
export const forDeveloper = forServers((server, { host: { dev = '' } }) => {
  const ifMissing = (name: string, ...args: string[]) => (has(server, name) ? [] : [directive(name, ...args)]);
  const own = walk(server, { leave: (each) => (each.block ? { ...each, block: uncompressed(each.block) } : each) });
  const files = [
    directive('alias', `${liveFolder(dev)}/`),
    ...['access_log', 'auth_basic', 'disable_symlinks'].map((name) => directive(name, 'off')),
  ];
  return [
    // Or any site on the web could point a name like `evil.<folder>` at this machine, and read the folder.
    block('if', ['($host', '!~', String.raw`(^|\.)localhost$`, ')'], [directive('return', 403)]),
    // Before the rest, so that no rewrite of the site's own sees these.
    block('if', ['($uri', '=', `${livePath}tag`, ')'], [directive('return', 200, '$jsite_reload_tag')]),
    block('if', ['($uri', '~', `^${livePath}`, ')'], [directive('break')]),
    ...uncompressed([...own, ...ifMissing('proxy_set_header', 'Proxy', '')]),
    ...Object.entries(uncached).map((setting) => directive(...setting)),
    ...ifMissing('add_after_body', `${livePath}tag`),
    // nginx appends only to an answer with the status 200.
    ...ifMissing('sub_filter', '</html>', '$jsite_error_reload_tag</html>'),
    { ...location('noregex', livePath, files), purpose: 'own page' },
  ];
});
