// nginx writes a missing file's name and an unknown user's into its error log as they came. With a line break in one, the
// rest would pass for a line of nginx's own.
import { FileProblem } from '../../../errors/file-problem.ts';
import { alwaysReturns, breaksOff, redirects, rulesOf } from '../../locations.ts';
import { block, type Directive, directive, has, type Location, named } from '../../model.ts';
import { isBuiltIn, variablesIn } from '../../variables.ts';
import { everyDirective, forServers, mapLocations, type Pass } from '../../visit.ts';
import { hideDotFiles } from '../php-source.ts';
import { withoutTags } from './own-names.ts';

const lineBreak = String.raw`[\x0a\x0d]`;

/** For a server with only jsite's rules, where the one pattern that is tried anyway can do both jobs. */
export const hideDotFilesAndLineBreaks: Location = { ...hideDotFiles, path: `${hideDotFiles.path}|${lineBreak}` };

export const hideLineBreaks = forServers((server) =>
  server.map((each) => (each.purpose === 'hidden files' ? hideDotFilesAndLineBreaks : each)),
);

/** Whether a request for no file is passed on from there, answered, or tried elsewhere, with no word in the log. */
function opensNoMissingFile(each: Location): boolean {
  const goesOn = named(each.block, 'try_files')[0]?.args.at(-1)?.startsWith('=') === false;
  return goesOn || has(rulesOf(each), /_pass$|^include$/) || alwaysReturns(each);
}

const isDecoded = (variable: string) => /^((document_)?uri|request_filename|fastcgi_\w+)$/.test(variable);
/** A capture, or a variable that a file defines. */
const mayBeDecoded = (variable: string) => !isBuiltIn(variable) || withoutTags(variable) !== variable;

/** Whether a level's rules may write the decoded path into a header or a request line, where a break would start another. */
function repeatsPath(rules: Directive[]): boolean {
  return rulesOf({ block: rules }).some((rule) => {
    const { name, args } = rule;
    const isRedirect = name === 'rewrite' && redirects(rule);
    const isAddress = isRedirect || /^(return|error_page|\w+_pass)$/.test(name);
    if (!isAddress && !/^(add|proxy_set)_header$/.test(name)) return false;
    // nginx itself escapes a rewrite's $1 to $9.
    const variables = args
      .slice(isRedirect ? 1 : 0)
      .flatMap(variablesIn)
      .filter((each) => !isRedirect || !/^\d$/.test(each));
    return variables.some((each) => isDecoded(each) || /^\d$/.test(each) || (isAddress && mayBeDecoded(each)));
  });
}

/** For a server whose every request ends in a location. Programs and other servers may be asked for any path. */
export const refuseLineBreaks = forServers((server, { maps }) => {
  const refuse = (tested: string, status: number) =>
    block('if', [`(${maps.matches(tested, lineBreak)})`], [directive('return', status)]);
  const guarded = mapLocations(server, (each) => {
    // Last, so that a rewrite can lead elsewhere first. But nginx runs nothing after a `break`.
    const last = opensNoMissingFile(each) ? [] : [refuse('$uri', 404)];
    const isFirst = repeatsPath(each.block) || (last.length > 0 && breaksOff(each));
    return isFirst ? [refuse('$uri', 404), ...each.block] : [...each.block, ...last];
  });
  return [
    ...(repeatsPath(server) ? [refuse('$uri', 404)] : []),
    ...(has(everyDirective(server), 'auth_basic') ? [refuse('$remote_user', 400)] : []),
    ...guarded,
  ];
});

/** While it loads, nginx repeats such words in warnings to the host's log. */
export const checkRepeatedWords: Pass = (tree, { findings }) => {
  const broken = named(everyDirective(tree), /^(geo|types|\w+_types)$/)
    .flatMap((each) => [each, ...(each.block ?? [])])
    .find(({ name, args }) => /[\r\n]/.test([name, ...args].join()));
  if (broken) throw new FileProblem(findings.file, broken.line, 'a word here has a line break. Remove it.');
  return tree;
};
