import { readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { execa } from 'execa';
import { orNothing } from '../../errors/or-nothing.ts';
import { CgroupFolder } from '../../os/cgroup-folder.ts';
import { descendantsOf, readProcess } from '../../os/processes.ts';

const mountPoint = '/sys/fs/cgroup';

/** Where jsite's own processes go. A supervisor that starts in it is another's successor. */
export const ownLeaf = 'jsite-supervisor';

interface SystemdUnit {
  name: string;
  /** Such as `Delegate=yes`. */
  settings: string[];
}

export interface OwnCgroup {
  cgroup?: CgroupFolder;
  whyNone?: string;
  unit?: SystemdUnit;
}

export const hasVersion2 = () => new CgroupFolder(mountPoint).has('cgroup.controllers');
export const noVersion2: OwnCgroup = { whyNone: `${mountPoint} is not cgroup v2` };

const readOrEmpty = (file: string) => orNothing(() => readFileSync(file, 'utf8')) ?? '';

const runsJsite = (pid: number) =>
  /(^|\/)(jsite|keeper)(\.js)?$/.test(readOrEmpty(`/proc/${pid}/cmdline`).split('\0')[1] ?? '');

/** This process, the jsite processes that started it, and all that those have started. */
function ownPids(): Set<number> {
  let first = process.pid;
  for (let parent = process.ppid; runsJsite(parent); parent = readProcess(parent)?.parent ?? 0) first = parent;
  return new Set([first, ...descendantsOf(first).map(({ pid }) => pid)]);
}

/** The innermost systemd unit on a cgroup's path, with its settings. */
async function unitAt(path: string): Promise<SystemdUnit | undefined> {
  const name = path.split('/').findLast((part) => /\.(service|scope|slice)$/.test(part));
  if (!name) return undefined;
  const manager = /\/user@\d+\.service\//.test(path) ? '--user' : '--system';
  const words = [manager, 'show', '--property=Delegate,NotifyAccess', '--', name];
  const { stdout = '' } = await execa('systemctl', words, { reject: false, timeout: 30_000 });
  return { name, settings: stdout.split('\n') };
}

function hasStrangers({ pids }: CgroupFolder): boolean {
  const own = ownPids();
  // A process of another pid namespace is listed as 0.
  return pids.some((pid) => !own.has(pid) && (pid === 0 || readProcess(pid) !== undefined));
}

/** The cgroup that jsite was started in, if that was made for jsite alone. Changes nothing. */
export async function findOwnCgroup(): Promise<OwnCgroup> {
  const here = /^0::(.*)$/m.exec(readOrEmpty('/proc/self/cgroup'))?.[1];
  if (!here || !new CgroupFolder(join(mountPoint, here)).pids.includes(process.pid)) return noVersion2;
  const follows = basename(here) === ownLeaf;
  const path = follows ? dirname(here) : here;
  const cgroup = new CgroupFolder(join(mountPoint, path));
  // A container's root has this file, and only the machine's lacks it.
  if (!cgroup.has('cgroup.type')) return { whyNone: "jsite runs in the machine's root cgroup" };
  const unit = await unitAt(path);
  // A predecessor has asked already, and a busy systemd may give no answer.
  if (unit && !follows && !unit.settings.includes('Delegate=yes'))
    return { unit, whyNone: `jsite runs in ${unit.name}, which lacks Delegate=yes` };
  if (hasStrangers(cgroup)) return { unit, whyNone: `jsite shares the cgroup ${path} with other processes` };
  return { unit, cgroup };
}
