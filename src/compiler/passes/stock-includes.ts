import { isAbsolute, join } from 'node:path';
import { commonTypes, stockTypes } from '../host/type-table.ts';
import { type Block, block, type Directive, directive, named } from '../model.ts';
import { everyDirective, type Pass, walk } from '../visit.ts';

/** nginx's stock include files, built in so that nothing depends on /etc/nginx. jsite adds gateways' variables anyway. */
const stock: Record<string, Directive[]> = {
  'mime.types': [{ ...block('types', [], []), purpose: 'stock types' }],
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
export function expandIncludes(file: Directive[], trusted: boolean): Directive[] {
  function leave(each: Directive) {
    if (each.name !== 'include' || each.block) return each;
    const name = each.args.join(' ').replace(/^\/etc\/nginx\//, '');
    if (name === certbotOptions && !trusted) return [];
    if (Object.hasOwn(stock, name)) return stock[name]?.map((part) => ({ ...part, line: each.line })) ?? [];
    return { ...each, args: each.args.map((path) => (isAbsolute(path) ? path : join('/etc/nginx', path))) };
  }
  return walk(file, { leave, withRowsOfData: true });
}

const areStock = ({ purpose }: Directive) => purpose === 'stock types';
const ownTypesOf = (level: Block) => named(level.block, 'types').filter((each) => !areStock(each));

/** A block with types of its own inherits none. So there, and below it, the stock ones are written out, once. */
export const writeOutStockTypes: Pass = (tree) => {
  // Many copies of the full table would exceed the site's budget.
  const table = everyDirective(tree).filter(areStock).length > 8 ? commonTypes : stockTypes;
  return walk(tree, {
    leave(each, around) {
      if (!areStock(each)) return each;
      const [level] = around;
      if (each !== level?.block.find(areStock) || around.flatMap(ownTypesOf).length === 0) return [];
      const taken = new Set(ownTypesOf(level).flatMap(({ block = [] }) => block.flatMap(({ args }) => args)));
      const rows = table.map(([type, ...endings]) => directive(type, ...endings.filter((it) => !taken.has(it))));
      return { ...each, block: rows.filter(({ args }) => args.length > 0) };
    },
  });
};
