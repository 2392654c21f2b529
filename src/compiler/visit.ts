// The one walk over a tree, and the one model of what a block inherits from those around it.
import type { Unit } from './facts.ts';
import {
  type Block,
  block,
  type Directive,
  has,
  holdsData,
  isLocation,
  isServer,
  type Location,
  named,
} from './model.ts';

/** `around` has the blocks that enclose it, innermost first, with their directives as they were before the walk. */
type Visit = (each: Directive, around: Block[]) => Directive | Directive[];

/** Returns a new tree. What `enter` gives is walked into; `leave` gets a block whose directives are done. */
export function walk(
  tree: Directive[],
  visitor: { enter?: Visit; leave?: Visit; withRowsOfData?: true },
  around: Block[] = [],
): Directive[] {
  const walked: Directive[] = [];
  function finish(each: Directive): void {
    const inner = each.block && (visitor.withRowsOfData || !holdsData(each)) && each.block;
    const done = inner ? { ...each, block: walk(inner, visitor, [each as Block, ...around]) } : each;
    const left = visitor.leave?.(done, around) ?? done;
    if (Array.isArray(left)) walked.push(...left);
    else walked.push(left);
  }
  for (const written of tree) {
    const entered = visitor.enter?.(written, around) ?? written;
    if (Array.isArray(entered)) entered.forEach(finish);
    else finish(entered);
  }
  return walked;
}

/** Every directive at any depth, in the file's order, each with the blocks around it. */
export function withAncestors(tree: Directive[]): [Directive, Block[]][] {
  const places: [Directive, Block[]][] = [];
  function enter(each: Directive, around: Block[]) {
    places.push([each, around]);
    return each;
  }
  walk(tree, { enter });
  return places;
}

export const everyDirective = (tree: Directive[]) => withAncestors(tree).map(([each]) => each);

export type Pass = (tree: Directive[], unit: Unit) => Directive[];

/** A pass that gives each server new directives. */
export function forServers(change: (server: Directive[], unit: Unit) => Directive[]): Pass {
  return (tree, unit) => tree.map((each) => (isServer(each) ? { ...each, block: change(each.block, unit) } : each));
}

/** Gives each location of a server new directives, innermost first. `levels` go from the location out to the server. */
export function mapLocations(server: Directive[], change: (each: Location, levels: Block[]) => Directive[]) {
  const leave: Visit = (each, around) =>
    isLocation(each) ? { ...each, block: change(each, [each, ...around]) } : each;
  return walk(server, { leave }, [block('server', [], server)]);
}

/** A block that has one directive of a family inherits none of them. */
const familyOf = (name: string) => (name === 'alias' ? 'root' : name === 'deny' ? 'allow' : name);

export const isInherited = ({ name }: Directive) =>
  !/^(location|if|limit_except|set|rewrite|return|break|try_files|\w+_pass)$/.test(name);

/** Those of the `outer` directives that hold in a block which has these of its `own`. */
export function inherited(outer: Directive[], own: Directive[]): Directive[] {
  const families = new Set(own.map(({ name }) => familyOf(name)));
  return outer.filter((each) => isInherited(each) && !families.has(familyOf(each.name)));
}

/** The block that decides a setting for the first of these, which go from the innermost out. */
export const deciding = (levels: Block[], name: string) =>
  levels.find(({ block }) => block.some((each) => familyOf(each.name) === familyOf(name)));

/** The directives of a name's family that hold there. Unlike nginx, jsite lets a block add parameters to outer ones. */
export function inForce(levels: Block[], name: string): Directive[] {
  if (name.endsWith('_param')) return levels.toReversed().flatMap(({ block }) => named(block, name));
  return deciding(levels, name)?.block.filter((each) => familyOf(each.name) === familyOf(name)) ?? [];
}

export const settingIn = (levels: Block[], name: string) => inForce(levels, name).at(-1)?.args[0];

/** The location whose `alias` holds there, if any does. */
export function aliasedIn(levels: Block[]): Location | undefined {
  const level = deciding(levels, 'root');
  return isLocation(level) && has(level.block, 'alias') ? level : undefined;
}
