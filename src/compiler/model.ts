// The tree that a site.cfg is parsed into, and that every pass transforms.

export interface Directive {
  name: string;
  args: string[];
  block?: Directive[];
  /** Its line in `site.cfg`. jsite's own directives have none. */
  line?: number;
  /** What jsite put it there for, where a later pass must know. */
  purpose?: 'stock types' | 'hidden files' | 'upstream link' | 'own page' | 'stand-in' | 'shared map';
  /** The variables in it that neither its file nor nginx is known to define. */
  borrows?: string[];
  /** For a `_pass`: its word as the owner wrote it, where an upstream has taken a host name's place. */
  written?: string;
  /** Its text, if it was serialised beforehand. */
  serialised?: string;
}

export type Block = Directive & { block: Directive[] };

/** `noregex` is nginx's name for a prefix that stops the search of regular expressions. */
export const modifiers = { prefix: '', named: '', noregex: '^~', exact: '=', pattern: '~' };

/** It has no `args`: the parser has read them, and no pass does so again. */
export interface Location extends Block {
  kind: keyof typeof modifiers;
  /** Its path, its regular expression, or its name with the `@`. */
  path: string;
  ignoresCase?: boolean;
  /** For a named one that passes to a service: the service's path. */
  route?: string;
}

export const isLocation = (each: Directive | undefined): each is Location => each !== undefined && 'kind' in each;
export const isServer = (each: Directive): each is Block => each.name === 'server' && each.block !== undefined;
export const isFolder = ({ name }: Directive) => name === 'root' || name === 'alias';

/** A block that defines its last word as a variable. */
export const isTable = ({ name }: Directive) => /^(map|geo|split_clients)$/.test(name);

/** In these the words are data, and nginx acts on none of them but `include`. */
export const holdsData = (each: Directive) => isTable(each) || /^(types|charset_map)$/.test(each.name);

export const directive = (name: string, ...args: (string | number)[]): Directive => ({ name, args: args.map(String) });

export const block = (name: string, args: string[], children: Directive[]): Block => ({ name, args, block: children });

export function location(kind: Location['kind'], path: string, rules: Directive[] = []): Location {
  return { ...block('location', [], rules), kind, path };
}

export const map = (source: string, variable: string, values: Record<string, string>) =>
  block(
    'map',
    [source, variable],
    Object.entries(values).map((pair) => directive(...pair)),
  );

/** The directives that have a name, or whose names match a pattern. */
export const named = (directives: Directive[] | undefined, name: string | RegExp) =>
  directives?.filter((each) => (typeof name === 'string' ? each.name === name : name.test(each.name))) ?? [];

export const has = (directives: Directive[] | undefined, name: string | RegExp) => named(directives, name).length > 0;

/** The words of all directives of one name in a block. */
export const wordsOf = ({ block }: Directive, name: string) => named(block, name).flatMap(({ args }) => args);

/** The block with these directives in front, in place of those that have their names. */
export function replacing<Level extends Block>(level: Level, others: Directive[]): Level {
  return { ...level, block: [...others, ...level.block.filter(({ name }) => !has(others, name))] };
}
