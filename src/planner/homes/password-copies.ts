import type { Tenant } from '../../contracts/tenant.ts';
import { problemIn } from '../../errors/file-problem.ts';
import type { NginxAccount } from '../../os/accounts.ts';
import { copyPasswords, passwordJobOf } from '../../passwords/password-copy.ts';
import type { Steps } from '../steps.ts';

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
