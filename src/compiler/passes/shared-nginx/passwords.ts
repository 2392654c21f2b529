import { join } from 'node:path';
import { keyFor } from '../../../contracts/tenant.ts';
import { FileProblem } from '../../../errors/file-problem.ts';
import type { Directive } from '../../model.ts';
import { forServers, walk } from '../../visit.ts';

const maxFiles = 100;

/**
 * Points nginx at a copy of each password file in the home. Root's rules get the same, since the owner can replace such
 * a file. A copy's name is a secret, because a neighbour could link to it.
 */
export const usePasswordCopies = forServers((server, { site: { tenant, folders }, passwordCopies, findings }) => {
  function leave(each: Directive): Directive {
    const [source = '', ...rest] = each.args;
    if (each.name !== 'auth_basic_user_file' || source.includes('$')) return each;
    if (!`${join(source)}/`.startsWith(`${tenant.home}/`)) return each;
    const copy = join(folders.passwords, keyFor(tenant.key, source).slice(0, 32));
    if (passwordCopies.set(source, copy).size <= maxFiles) return { ...each, args: [copy, ...rest] };
    throw new FileProblem(
      findings.file,
      each.line,
      `a site may have ${maxFiles} password files. Let locations share them.`,
    );
  }
  return walk(server, { leave });
});
