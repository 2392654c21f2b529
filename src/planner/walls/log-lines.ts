// nginx writes a missing file's name and an unknown user's into its error log as they came. With a line break in one, the
// rest would pass for a line of nginx's own.
import { join } from 'node:path';
import { FileProblem } from '../../os/file-problem.ts';
import { hideDotFiles } from '../render/context.ts';
import { block, type Directive, directive, named } from '../syntax/directive.ts';
import type { Guards } from './guards.ts';
import { everyRule } from './levels.ts';

const lineBreak = String.raw`[\x0a\x0d]`;
const [, dotFiles] = hideDotFiles.args;

/** For a server with only jsite's rules, where the one pattern that is tried anyway can do both jobs. */
export const hideDotFilesAndLineBreaks: Directive = { ...hideDotFiles, args: ['~', `${dotFiles}|${lineBreak}`] };

export const hideLineBreaks = (server: Directive[]) =>
  server.map((each) => (each.name === 'location' && each.args[1] === dotFiles ? hideDotFilesAndLineBreaks : each));

/** The prefixes under which every request goes to a program or a service, which may be asked for any path. */
function programPaths(server: Directive[]): string[] {
  const locations = named(server, 'location');
  const isJsites = ({ block }: Directive) =>
    named(block, 'proxy_pass').some(({ line }) => !line) && named(block, 'location').length === 0;
  return locations
    .filter(({ args }) => args[0] === '^~')
    .map(({ args: [, path = ''] }) => path)
    .filter((path) => locations.every((each) => !each.args.at(-1)?.startsWith(path) || isJsites(each)));
}

/** For a server with anybody's rules: the test comes before all of them. */
export function refuseLineBreaks(server: Directive[], guards: Guards): Directive[] {
  const refuse = (tested: string, bad: string, status: number) =>
    block('if', [`(${guards.flag(tested, bad)})`], [directive('return', status)]);
  const exempt = programPaths(server).map((path) => String.raw`(?!\Q${path}\E)`);
  const asksForPasswords = named(everyRule(server), 'auth_basic').length > 0;
  return [
    refuse('$uri', String.raw`^${exempt.join('')}[^\x0a\x0d]*+${lineBreak}`, 404),
    ...(asksForPasswords ? [refuse('$remote_user', lineBreak, 400)] : []),
    ...server,
  ];
}

/** While it loads, nginx repeats such words in warnings to the log that tells the supervisor whether it has started. */
export function checkRepeatedWords(directives: Directive[], home: string): void {
  const repeated = everyRule(directives).filter(({ name }) => /^(geo|types|\w+_types)$/.test(name));
  const broken = repeated
    .flatMap((each) => [each, ...(each.block ?? [])])
    .find(({ name, args }) => /[\r\n]/.test([name, ...args].join()));
  if (broken) throw new FileProblem(join(home, 'site.cfg'), broken.line, 'a word here has a line break. Remove it.');
}
