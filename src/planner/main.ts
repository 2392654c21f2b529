// The planner reads the homes, compiles each site, and writes a configuration that nginx accepts. Then it ends.
// Rights: the supervisor's, but the owner's wherever an owner's link or file could mislead it.
// Input: the owners' files. Any of them may hang or exhaust it, so the supervisor meters each step and may kill it.

import { writeFileSync } from 'node:fs';
import type { PlanJob, PlannerCommand, PlannerReport } from '../contracts/planner.ts';
import { codeOf, messageWithHint } from '../errors/failure.ts';
import { orNothing } from '../errors/or-nothing.ts';
import { obeyParent, tellParent } from '../ipc/json-lines.ts';
import { type HandOver, planGeneration } from './plan-generation.ts';
import { Steps } from './steps.ts';

// It works from inside the homes, so a core dump must hold none of its memory.
orNothing(() => writeFileSync('/proc/self/coredump_filter', '0'));

const tell = tellParent<PlannerReport>;
let takeLogPaths = (_paths: Record<string, string>) => {};

const handOver: HandOver = (read) =>
  new Promise((resolve) => {
    takeLogPaths = resolve;
    tell({ type: 'homesRead', ...read });
  });

async function plan(job: PlanJob, failedSteps: Record<string, string>): Promise<void> {
  try {
    const steps = new Steps(tell, failedSteps, job.previousFolder);
    const planned = await planGeneration(job, steps, handOver, (tenant) => tell({ type: 'tenant', tenant }));
    const save = job.dryRun ? undefined : steps.prepareToSave(job.folder);
    tell({ type: 'planned', planned });
    // While nginx loads the configuration.
    save?.();
  } catch (error) {
    tell({ type: 'failed', reason: messageWithHint(error), code: codeOf(error) });
  }
}

void obeyParent<PlannerCommand>((command) => {
  if (command.type === 'plan') void plan(command.job, command.failedSteps);
  else takeLogPaths(command.paths);
}).then(() => process.exit());
