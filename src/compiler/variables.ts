// Where a file's words define and use nginx's variables, whose names know no letter case.
import { type Directive, isLocation, isTable } from './model.ts';

const builtIn = new Set(
  `ancient_browser args binary_remote_addr body_bytes_sent bytes_sent connection connection_requests connection_time
  connections_active connections_reading connections_waiting connections_writing content_length content_type date_gmt
  date_local document_root document_uri fastcgi_path_info fastcgi_script_name gzip_ratio host hostname http2 http3 https
  invalid_referer is_args is_request_port limit_conn_status limit_rate limit_req_status memcached_key modern_browser msec
  msie nginx_version pid pipe proxy_add_x_forwarded_for proxy_host proxy_port query_string realip_remote_addr
  realip_remote_port realpath_root remote_addr remote_port remote_user request request_body request_body_file
  request_completion request_filename request_id request_length request_method request_port request_time request_uri scheme
  secure_link secure_link_expires server_addr server_name server_port server_protocol slice_range status time_iso8601
  time_local uid_got uid_reset uid_set uri`.split(/\s+/),
);
const builtInFamily =
  /^((arg|cookie|http|jsite|proxy_(internal|protocol)|sent_(http|trailer)|tcpinfo|ssl_(alpn|client|ech|server|session))_|ssl_(ciphers?|curves?|early_data|protocol|sigalg)$|upstream_((bytes|cache|cookie|http|response|trailer)_|(addr|status|(connect|header)_time)$))/;

export const isBuiltIn = (name: string) => builtIn.has(name) || builtInFamily.test(name);

/** Built-in ones that are there to be set. */
export const isSettable = (name: string) => /^(args|limit_rate|memcached_key|uid_reset)$/.test(name);

/** `$1`, `$name` or `${name}`. */
export const reference = /\$(?:([1-9])|(\w+)|\{(\w+)\})/g;

export const variablesIn = (word = '') =>
  (word.includes('$') ? [...word.matchAll(reference)] : []).map(([, digit, bare, braced]) =>
    (digit ?? bare ?? braced ?? '').toLowerCase(),
  );

/** Escapes are not looked at: PCRE has too many ways to hide one, and a capture must never be missed. */
const capture = /\(\?P?[<'](\w+)/g;

const capturesIn = (pattern: string) => [...pattern.matchAll(capture)].map(([, name = '']) => name.toLowerCase());

/** Whether a directive's word may be a regular expression whose captures become variables. */
export const mayBePattern = ({ name }: Directive, at: number) =>
  name === 'rewrite' ? at === 0 : /^(if|server_name|proxy_(redirect|cookie_\w+))$/.test(name);

/** The variable that a directive gives a value to, if any. */
export function assignedBy(each: Directive): string | undefined {
  const word = isTable(each) ? each.args.at(-1) : /^(auth_request_)?set$/.test(each.name) ? each.args[0] : undefined;
  return word?.slice(1).toLowerCase();
}

export function capturedBy(each: Directive): string[] {
  const keys = each.name === 'map' ? (each.block ?? []).flatMap(({ name }) => (name.startsWith('~') ? name : [])) : [];
  const own = isLocation(each) ? [each.path] : each.args.filter((_, at) => mayBePattern(each, at));
  return [...keys, ...own].flatMap(capturesIn);
}

/** The words in which nginx puts variables' values. */
export function valuesOf(each: Directive): string[] {
  const rows = each.name === 'map' ? (each.block ?? []).flatMap(({ args }) => args) : [];
  if (isTable(each)) return [...each.args.slice(0, -1), ...rows];
  return each.args.slice(assignedBy(each) || each.name === 'rewrite' ? 1 : 0);
}

/** The word that becomes the request's next URI, if any does. */
export function targetOf({ name, args }: Directive): string[] {
  if (name === 'rewrite') return args.slice(1, 2);
  return name === 'index' ? args : /^(try_files|error_page)$/.test(name) ? args.slice(-1) : [];
}
