export interface Directive {
  name: string;
  args: string[];
  block?: Directive[];
  /** Its line in `site.cfg`. jsite's own directives have none. */
  line?: number;
  /** The variables in it that neither its file nor nginx is known to define. */
  borrows?: string[];
  /** Its words as they were before guards took their places. */
  unguarded?: string[];
  /** For a `_pass`: its word as the owner wrote it, where an upstream has taken a host name's place. */
  written?: string;
  /** A map that other sites may have too, and that nginx gets once. */
  isShared?: true;
  /** Its text, where that has been worked out beforehand. */
  spelling?: string;
}

export const directive = (name: string, ...args: (string | number)[]): Directive => ({ name, args: args.map(String) });

export const block = (name: string, args: string[], children: Directive[]): Directive => ({
  name,
  args,
  block: children,
});

export const named = (directives: Directive[] | undefined, name: string) =>
  directives?.filter((each) => each.name === name) ?? [];

/** The words of all directives of one name in a block. */
export const wordsOf = ({ block }: Directive, name: string) => named(block, name).flatMap(({ args }) => args);

export const map = (source: string, variable: string, values: Record<string, string>) =>
  block(
    'map',
    [source, variable],
    Object.entries(values).map((pair) => directive(...pair)),
  );
