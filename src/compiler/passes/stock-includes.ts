import { isAbsolute, join } from 'node:path';
import { stockTypes } from '../host/media-types.ts';
import { block, type Directive, directive, named } from '../model.ts';

/** Holds the place of the stock types. No word of a file can have a NUL. */
const stockMark = '\0';

/** nginx's stock include files, built in so that nothing depends on /etc/nginx. jsite adds gateways' variables anyway. */
const stock: Record<string, Directive[]> = {
  'mime.types': [block('types', [], [directive(stockMark)])],
  fastcgi_params: [],
  'fastcgi.conf': [],
  uwsgi_params: [],
  scgi_params: [],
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

/** Root's file gets the real one. jsite's own TLS settings do the same job for an owner's. */
const certbotOptions = '/etc/letsencrypt/options-ssl-nginx.conf';

export const stockNames = [...Object.keys(stock), certbotOptions];

/** Expands the stock includes. Any other stays, with nginx's usual folder for a relative name. */
export function expandIncludes(directives: Directive[], trusted: boolean): Directive[] {
  return directives.flatMap((each) => {
    if (each.block) return { ...each, block: expandIncludes(each.block, trusted) };
    if (each.name !== 'include') return each;
    const name = each.args.join(' ').replace(/^\/etc\/nginx\//, '');
    if (name === certbotOptions && !trusted) return [];
    if (Object.hasOwn(stock, name)) return stock[name]?.map((part) => ({ ...part, line: each.line })) ?? [];
    return { ...each, args: each.args.map((path) => (isAbsolute(path) ? path : join('/etc/nginx', path))) };
  });
}

const isStockTypes = ({ name, block }: Directive) => name === 'types' && block?.[0]?.name === stockMark;

/** A block with types of its own inherits none. So there, and below it, the stock ones are written out. */
export function withStockTypes(level: Directive[], areInherited = true, isTop = true): Directive[] {
  const own = named(level, 'types').filter((each) => !isStockTypes(each));
  const inherits = isTop || (areInherited && own.length === 0);
  const taken = new Set(own.flatMap(({ block = [] }) => block.flatMap(({ args }) => args)));
  const stockRows = () =>
    stockTypes
      .map(([type, ...endings]) => directive(type, ...endings.filter((ending) => !taken.has(ending))))
      .filter(({ args }) => args.length > 0);
  const first = level.find(isStockTypes);
  return level.flatMap((each) => {
    if (isStockTypes(each)) return inherits || each !== first ? [] : { ...each, block: stockRows() };
    return each.block ? { ...each, block: withStockTypes(each.block, inherits, false) } : each;
  });
}
