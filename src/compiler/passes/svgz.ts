// An .svgz is gzip already. It has a type of its own, which a map turns into its Content-Encoding.
import { svgzHeader } from '../host/media-types.ts';
import { svgzType } from '../host/type-table.ts';
import { type Block, type Directive, isLocation, isServer, named } from '../model.ts';
import { type Pass, settingIn, walk } from '../visit.ts';

/** nginx's own table, which owners copy from, has .svgz in the row of .svg. */
function withSvgzApart(row: Directive): Directive[] {
  if (row.name !== 'image/svg+xml' || !row.args.includes('svgz')) return [row];
  const others = row.args.filter((ending) => ending !== 'svgz');
  return [...(others.length > 0 ? [{ ...row, args: others }] : []), { ...row, name: svgzType, args: ['svgz'] }];
}

/** Repeats the header in each block that inherits none. */
function leave(each: Directive, around: Block[]): Directive {
  const { name, block } = each;
  if (name === 'types') return { ...each, block: block?.flatMap(withSvgzApart) };
  const headers = named(block, 'add_header');
  if (!block || !(isServer(each) || isLocation(each) || headers.length > 0)) return each;
  const mode = settingIn([{ ...each, block }, ...around], 'add_header_inherit')?.toLowerCase() ?? 'on';
  const inherits = mode === 'merge' || (mode === 'on' && headers.length === 0);
  const namesEncoding = headers.some(({ args }) => args[0]?.toLowerCase() === 'content-encoding');
  return inherits || namesEncoding ? each : { ...each, block: [...block, svgzHeader] };
}

export const markSvgz: Pass = (tree) => walk(tree, { leave });
