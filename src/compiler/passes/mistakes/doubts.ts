import { type Directive, has, named } from '../../model.ts';
import { isAtLeast } from '../../nginx-version.ts';
import { everyDirective, type Pass } from '../../visit.ts';

const knowsHtml = (types: Directive[]) => types.some(({ block }) => block?.some(({ args }) => args.includes('html')));

/** Warns of directives that nginx accepts but that do not do what they seem to, in root's files too. */
export const warnOfDoubts: Pass = (file, { host, findings }) => {
  const all = everyDirective(file);
  for (const each of named(all, 'ssl_protocols')) {
    if (isAtLeast(host.nginxVersion, '1.29.2') || each.args.toSorted().join() === 'TLSv1.2,TLSv1.3') continue;
    const cause = 'has no effect before nginx 1.29.2: every site of an address takes TLS 1.2 and 1.3.';
    findings.warn(
      each,
      `${cause} Remove it, or turn clients away with "if ($ssl_protocol = TLSv1.2) { return 403; }".`,
    );
  }
  for (const { block } of named(file, 'server')) {
    const types = named(block, 'types');
    if (types[0]?.block?.length && !knowsHtml(types) && !has(block, 'include'))
      findings.warn(types[0], 'replaces all other types, even that of HTML. Put "include mime.types;" before it.');
  }
  for (const { block = [] } of named(all, 'location')) {
    const [tryFiles] = named(block, 'try_files');
    const script = tryFiles?.args.slice(0, -1).find((word) => word.endsWith('.php'));
    if (!tryFiles || !script || has(everyDirective(block), /_pass$|^include$/)) continue;
    findings.warn(tryFiles, `takes ${script} for a page, and does not run it. Make that its last word.`);
  }
  return file;
};
