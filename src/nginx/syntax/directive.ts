export interface Directive {
  name: string;
  args: string[];
  block?: Directive[];
  /** Its line in `site.cfg`. jsite's own directives have none. */
  line?: number;
}

export const directive = (name: string, ...args: (string | number)[]): Directive => ({ name, args: args.map(String) });

export const block = (name: string, args: string[], children: Directive[]): Directive => ({
  name,
  args,
  block: children,
});

export const named = (directives: Directive[] | undefined, name: string) =>
  directives?.filter((each) => each.name === name) ?? [];
