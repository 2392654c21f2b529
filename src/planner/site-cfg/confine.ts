import { realpathSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { FileProblem } from '../../os/file-problem.ts';
import type { Directive } from '../syntax/directive.ts';
import { stockNames } from './stock-includes.ts';

const allowed = new Set(
  `absolute_redirect add_after_body add_before_body add_header add_trailer allow auth_basic auth_request autoindex
  autoindex_exact_size autoindex_format autoindex_localtime break charset charset_types client_max_body_size default_type
  deny error_page etag expires gzip gzip_comp_level gzip_min_length gzip_proxied gzip_static gzip_types gzip_vary http2 if
  if_modified_since index internal keepalive_timeout limit_except limit_rate limit_rate_after location log_not_found
  port_in_redirect recursive_error_pages return rewrite satisfy server_tokens set source_charset ssi ssi_last_modified
  ssi_silent_errors ssi_types ssl_ciphers ssl_prefer_server_ciphers ssl_protocols sub_filter sub_filter_once
  sub_filter_types try_files types valid_referers`.split(/\s+/),
);
const upstreamSetting =
  /^(proxy|fastcgi)_(buffering|(connect|read|send)_timeout|cookie_(domain|flags|path)|hide_header|http_version|ignore_headers|index|intercept_errors|keep_conn|param|pass_header|pass_request_(body|headers)|redirect|request_buffering|set_header|split_path_info|ssl_(name|server_name))$/;
const upstreamBuffers = /^(proxy|fastcgi)_(buffers|buffer_size|busy_buffers_size)$/;

/** Variables are shared by all sites, and a capture that takes a built-in name blanks it for every one of them. */
const reservedVariable =
  /^(args$|limit_rate$|(http|sent|upstream|cookie|arg|proxy|fastcgi|ssl|jsite|date|invalid|gzip)_)/i;

const mostDirectives = 5000;
const mostBlocks = 500;
const mostGrowth = 1024;

interface Bounds {
  home: string;
  runRoot: string;
}

const isInside = (path: string, folder: string) => `${path}/`.startsWith(`${folder}/`);

function realOrSame(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return resolve(path);
  }
}

function upstreamFault(target: string, runRoot: string): string | undefined {
  const address = target.replace(/^https?:\/\//i, '');
  const socket = /^unix:([^:]*)/i.exec(address)?.[1];
  if ((socket ?? address.split('/')[0] ?? '').includes('$')) return 'may not have a variable in its address';
  if (/^([\da-f]{16}\.(cgi|wsx|app)|whom(-\d+)?\.sock)\b/i.test(address))
    return "may not name one of jsite's upstreams";
  if (socket === undefined) return undefined;
  return !socket.startsWith('/') || isInside(realOrSame(socket), runRoot)
    ? `may not reach a relative path or one in ${runRoot}`
    : undefined;
}

/** Why a directive is refused, or undefined if it is allowed. */
function faultOf({ name, args }: Directive, parent: string, { home, runRoot }: Bounds): string | undefined {
  const [first = ''] = args;
  const defined = args.flatMap((arg) => [...arg.matchAll(/\(\?P?[<'](\w+)/g)].map(([, variable = '']) => variable));
  if (name === 'set' && !/^\$(args|limit_rate)$/i.test(first)) defined.push(first.slice(1));
  const taken = defined.find((variable) => reservedVariable.test(variable));
  if (taken) return `may not define $${taken}, which all sites share`;

  const onlyAs = (file: string) =>
    resolve(home, first) === join(home, file) ? undefined : `may name only ${join(home, file)}`;
  switch (name) {
    case 'server':
      return parent === 'top' ? undefined : 'belongs at the top of a file that starts with it';
    case 'listen':
    case 'server_name':
      return parent === 'server' ? undefined : 'belongs in a whole server block';
    case 'root':
    case 'alias':
    case 'auth_basic_user_file':
      return first.includes('$') || !isInside(resolve(home, first), home)
        ? `must name a path in ${home}, without variables`
        : undefined;
    case 'try_files':
    case 'index':
      return args.some((arg) => arg.split('/').includes('..')) ? 'may not have ".." in a path' : undefined;
    case 'proxy_pass':
    case 'fastcgi_pass':
      return upstreamFault(first, runRoot);
    case 'access_log':
      return first === 'off' ? undefined : onlyAs('site.access.log');
    case 'error_log':
      // The debug log would show the keys that nginx sends to workers.
      return args.slice(1).some((level) => level.startsWith('debug'))
        ? 'may not be at the debug level'
        : onlyAs('site.error.log');
    case 'include':
      return `may name only one of ${stockNames.join(', ')}`;
    case 'ssl_certificate':
      return onlyAs('site.crt');
    case 'ssl_certificate_key':
      return onlyAs('site.key');
    default:
      if (upstreamBuffers.test(name))
        return args.every((arg) => /^(\d{1,2}|\d{1,3}k)$/i.test(arg)) ? undefined : 'may have up to 99 buffers of 999k';
      return allowed.has(name) || upstreamSetting.test(name) ? undefined : "is not allowed in an owner's site.cfg";
  }
}

export function refusal(home: string, { name, line }: Directive, fault: string): FileProblem {
  return new FileProblem(
    join(home, 'site.cfg'),
    line,
    `"${name}" ${fault}. Change it, or ask root to take the file over with "chown root".`,
  );
}

/** Throws at the first directive that could reach beyond the site. */
export function confine(directives: Directive[], top: 'top' | 'addition', bounds: Bounds): void {
  let [all, blocks, growth] = [0, 0, 1];
  const check = (each: Directive, parent: string) => {
    // Every reload of every site pays for the size of this one.
    if (++all > mostDirectives || (each.block && ++blocks > mostBlocks)) {
      throw refusal(bounds.home, each, `is over the limit of ${mostDirectives} directives and ${mostBlocks} blocks`);
    }
    // Repeating "set $a $a$a" would double a value until nginx's memory ran out.
    if (each.name === 'set') growth *= each.args[1]?.match(/\$/g)?.length ?? 1;
    if (growth > mostGrowth) throw refusal(bounds.home, each, 'joins too many variables');
    // In a types block the words are media types, and nginx acts on none of them but "include".
    const fault = parent === 'types' && each.name !== 'include' ? undefined : faultOf(each, parent, bounds);
    if (fault) throw refusal(bounds.home, each, fault);
    for (const child of each.block ?? []) check(child, each.name);
  };
  for (const each of directives) check(each, top);
}
