import { isAbsolute, join } from 'node:path';
import { type Directive, directive } from '../syntax/directive.ts';

/** nginx's stock include files, built in so that nothing depends on /etc/nginx. jsite adds FastCGI variables anyway. */
const stock: Record<string, Directive[]> = {
  'mime.types': [],
  fastcgi_params: [],
  'fastcgi.conf': [],
  'snippets/fastcgi-php.conf': [
    directive('fastcgi_split_path_info', String.raw`^(.+?\.php)(/.*)$`),
    directive('try_files', '$fastcgi_script_name', '=404'),
    directive('fastcgi_index', 'index.php'),
  ],
  proxy_params: Object.entries({
    Host: '$http_host',
    'X-Real-IP': '$remote_addr',
    'X-Forwarded-For': '$proxy_add_x_forwarded_for',
    'X-Forwarded-Proto': '$jsite_scheme',
  }).map((header) => directive('proxy_set_header', ...header)),
};

export const stockNames = Object.keys(stock);

/** Expands the stock includes. Any other stays, with nginx's usual folder for a relative name. */
export function expandIncludes(directives: Directive[]): Directive[] {
  return directives.flatMap((each) => {
    if (each.block) return { ...each, block: expandIncludes(each.block) };
    if (each.name !== 'include') return each;
    const name = each.args.join(' ').replace(/^\/etc\/nginx\//, '');
    if (Object.hasOwn(stock, name)) return stock[name]?.map((part) => ({ ...part, line: each.line })) ?? [];
    return { ...each, args: each.args.map((path) => (isAbsolute(path) ? path : join('/etc/nginx', path))) };
  });
}
