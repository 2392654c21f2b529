import type { Directive } from '../../model.ts';
import { type Pass, walk } from '../../visit.ts';

/** As in `http://127.0.0.1:3000$uri`. It gives the address, and the variable. */
export const uriAfterAddress =
  /^(https?:\/\/(?!unix:)[^/$]+)(\$(?:(?:request_|document_)?uri\b|\{(?:request_|document_)?uri\}))/i;

/** A rewrite can make a URI that starts with no slash, and that would become part of the port or the host. */
export const keepAddressesFixed: Pass = (tree, { maps }) => {
  const ended = (word: string) =>
    word.replace(uriAfterAddress, (_, address, uri) => address + maps.choose(uri, [['~^(?!/)', '/']]) + uri);
  const leave = (each: Directive) => (each.name.endsWith('_pass') ? { ...each, args: each.args.map(ended) } : each);
  return walk(tree, { leave });
};
