// nginx writes a missing file's name and an unknown user's into its error log as they came. With a line break in one, the
// rest would pass for a line of nginx's own.
import { join } from 'node:path';
import { FileProblem } from '../../../errors/file-problem.ts';
import { hideDotFiles } from '../../facts.ts';
import { block, type Directive, directive, named } from '../../model.ts';
import type { Guards } from '../../path-guards.ts';
import { isBuiltIn, variablesIn } from '../../variables.ts';
import { rulesOf } from '../../visit.ts';
import { breaksOff } from '../blocked-folder.ts';
import { everyRule } from './levels.ts';
import { withoutTags } from './own-names.ts';

const lineBreak = String.raw`[\x0a\x0d]`;
const [, dotFiles] = hideDotFiles.args;

/** For a server with only jsite's rules, where the one pattern that is tried anyway can do both jobs. */
export const hideDotFilesAndLineBreaks: Directive = { ...hideDotFiles, args: ['~', `${dotFiles}|${lineBreak}`] };

export const hideLineBreaks = (server: Directive[]) =>
  server.map((each) => (each.name === 'location' && each.args[1] === dotFiles ? hideDotFilesAndLineBreaks : each));

/** Whether a request for no file is passed on from there, answered, or tried elsewhere, with no word in the log. */
function opensNoMissingFile(location: Directive): boolean {
  const [tryFiles] = named(location.block, 'try_files');
  return (
    rulesOf(location).some(({ name }) => /_pass$|^include$/.test(name)) ||
    (tryFiles !== undefined && !tryFiles.args.at(-1)?.startsWith('=')) ||
    (named(location.block, 'return').length > 0 && !breaksOff(location))
  );
}

const isDecoded = (variable: string) => /^((document_)?uri|request_filename|fastcgi_\w+)$/.test(variable);
/** A capture, or a variable that a file defines. */
const mayBeDecoded = (variable: string) => !isBuiltIn(variable) || withoutTags(variable) !== variable;

/** Whether a level's rules may write the decoded path into a header or a request line, where a break would start another. */
function repeatsPath(level: Directive): boolean {
  return rulesOf(level).some(({ name, args }) => {
    const isRedirect =
      name === 'rewrite' && (/^(redirect|permanent)$/.test(args[2] ?? '') || /^(https?:|\$scheme)/.test(args[1] ?? ''));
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
export function refuseLineBreaks(server: Directive[], guards: Guards): Directive[] {
  const refuse = (tested: string, status: number) =>
    block('if', [`(${guards.flag(tested, lineBreak)})`], [directive('return', status)]);
  function guarded(location: Directive): Directive {
    if (location.name !== 'location' || !location.block) return location;
    const own = location.block.map(guarded);
    // Last, so that a rewrite can lead elsewhere first. But nginx runs nothing after a `break`.
    const last = opensNoMissingFile(location) ? [] : [refuse('$uri', 404)];
    const isFirst = repeatsPath(location) || (last.length > 0 && breaksOff(location));
    return { ...location, block: isFirst ? [refuse('$uri', 404), ...own] : [...own, ...last] };
  }
  const asksForPasswords = named(everyRule(server), 'auth_basic').length > 0;
  return [
    ...(repeatsPath(block('server', [], server)) ? [refuse('$uri', 404)] : []),
    ...(asksForPasswords ? [refuse('$remote_user', 400)] : []),
    ...server.map(guarded),
  ];
}

/** While it loads, nginx repeats such words in warnings to the host's log. */
export function checkRepeatedWords(directives: Directive[], home: string): void {
  const repeated = everyRule(directives).filter(({ name }) => /^(geo|types|\w+_types)$/.test(name));
  const broken = repeated
    .flatMap((each) => [each, ...(each.block ?? [])])
    .find(({ name, args }) => /[\r\n]/.test([name, ...args].join()));
  if (broken) throw new FileProblem(join(home, 'site.cfg'), broken.line, 'a word here has a line break. Remove it.');
}
