import { join } from 'node:path';
import type { Tenant } from '../../../contracts/tenant.ts';
import { FileProblem, problemIn } from '../../../errors/file-problem.ts';
import type { NginxAccount } from '../../../os/accounts.ts';
import { copyPasswords, passwordJobOf } from '../../../passwords/password-copy.ts';
import { keyFor } from '../../../planner/homes/new-site.ts';
import type { Steps } from '../../../planner/steps.ts';
import type { Directive } from '../../model.ts';
import { changeLevels } from './levels.ts';

const mostFiles = 100;

/**
 * Points nginx at a copy of each password file in the home, and lists them in the tenant. Root's rules get the same,
 * since the owner can replace such a file. A copy's name is a secret, because a neighbour could link to it.
 */
export function usePasswordCopies(directives: Directive[], tenant: Tenant, folder: string): Directive[] {
  const copies = new Map<string, string>();
  function redirect(each: Directive): Directive {
    const [source = ''] = each.args;
    if (each.name !== 'auth_basic_user_file' || source.includes('$')) return each;
    if (!`${join(source)}/`.startsWith(`${tenant.home}/`)) return each;
    const copy = join(folder, keyFor(tenant.key, source).slice(0, 32));
    if (copies.set(source, copy).size <= mostFiles) return { ...each, args: [copy, ...each.args.slice(1)] };
    const fault = `a site may have ${mostFiles} password files. Let locations share them.`;
    throw new FileProblem(join(tenant.home, 'site.cfg'), each.line, fault);
  }
  const changed = changeLevels(directives, (rules) => rules.map(redirect));
  if (copies.size > 0) tenant.passwordFiles = [...copies].map(([source, copy]) => ({ source, copy }));
  return changed;
}

/** Makes the copies that nginx starts with. From then on the clerk keeps them up to date. */
export function makePasswordCopies(tenant: Tenant, nginx: NginxAccount, steps: Steps): void {
  const job = passwordJobOf(tenant, nginx);
  const [first] = job.files;
  if (!first) return;
  const warnings: string[] = [];
  // One step for all, so that a hundred files that hang cost one wait.
  const copyAll = () => warnings.push(...job.files.flatMap((file) => copyPasswords(file, job) ?? []));
  const problem = problemIn(() => steps.read(first.source, copyAll));
  tenant.warnings = [...new Set([...tenant.warnings, ...warnings, ...(problem ? [problem] : [])])];
}
