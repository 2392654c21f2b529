import { existsSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { PlanJob } from '../../contracts/planner.ts';
import { Failure } from '../../errors/failure.ts';
import { isRoot } from '../../os/processes.ts';
import { removeUnusedCopies } from '../../passwords/password-copy.ts';
import { readHostSettings } from '../../settings/host-settings.ts';
import { layoutOf } from '../../storage/layout.ts';
import { HeldLogs } from '../held-logs.ts';
import type { Generation } from './generation.ts';
import type { Assignment, Planner, Result } from './planner.ts';

interface GenerationRequest
  extends Omit<PlanJob, 'layout' | 'folder' | 'previousFolder'>,
    Partial<Pick<Assignment, 'makeRoom'>> {
  previous?: Generation;
  causedBy?: number[];
  signal?: AbortSignal;
}

/** The planner parses untrusted files, so the paths and ids that root will act on are checked against the job. */
function check(
  { configFile, socket, innerSocket = socket, tenants }: Result,
  { options, layout, folder }: PlanJob,
): void {
  const invalid = tenants.find(
    ({ owner, home, sockets, passwordFiles = [] }) =>
      (isRoot && (owner.uid === 0 || owner.gid === 0)) ||
      dirname(home) !== options.home ||
      passwordFiles.some(({ copy }) => dirname(copy) !== layout.passwords) ||
      Object.values(sockets).some((path) => dirname(path) !== layout.sockets),
  );
  if (
    invalid ||
    dirname(configFile) !== folder ||
    [socket, innerSocket].some((path) => dirname(path) !== layout.nginxSockets)
  )
    throw new Failure(`The planner sent a plan that cannot be right${invalid ? ` for ${invalid.name}` : ''}.`);
}

/** Has the planner write a configuration that nginx accepts. Throws only if no single site is at fault. */
export async function makeGeneration(planner: Planner, request: GenerationRequest): Promise<Generation> {
  const { makeRoom = async () => {}, previous, causedBy = [], signal, ...asked } = request;
  const host = readHostSettings(asked.options, asked.scope?.settings);
  const scratch = asked.dryRun ? mkdtempSync(join(tmpdir(), 'jsite-')) : undefined;
  const layout = layoutOf(scratch ? { runFolder: scratch, stateDir: scratch, logDir: scratch } : asked.options);
  const folder = join(layout.generations, String(asked.number));
  const job = { ...asked, layout, folder, previousFolder: previous && dirname(previous.configFile) };
  const logs = new HeldLogs();
  const dispose = () => {
    logs.release();
    rmSync(scratch ?? folder, { recursive: true, force: true, maxRetries: 2 });
  };
  try {
    const result = await planner.plan({ job, logs, makeRoom }, signal);
    check(result, job);
    const commit = () => {
      if (existsSync(layout.nextLastGood)) renameSync(layout.nextLastGood, layout.lastGood);
      removeUnusedCopies(layout.passwords, result.tenants);
    };
    return { ...result, number: asked.number, host, causedBy, commit, dispose };
  } catch (error) {
    dispose();
    throw error;
  }
}
