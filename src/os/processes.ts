import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { orNothing } from '../errors/or-nothing.ts';

export const isRoot = process.getuid?.() === 0;

export interface ProcessInfo {
  pid: number;
  parent: number;
  group: number;
  /** One letter, as in `ps`: `Z` is a zombie and `T` is stopped. */
  state: string;
  /** Clock ticks from boot to the process's start. With the pid it names one process for good. */
  started: number;
  cpuMs: number;
}

/** One of a process's files in /proc, or nothing once it has ended. Node reads UTF-8 without a buffer of 64 KiB. */
export const readProcFile = (pid: number, file: string) =>
  orNothing(() => readFileSync(`/proc/${pid}/${file}`, 'utf8')) ?? '';

export function readProcess(pid: number): ProcessInfo | undefined {
  const stat = readProcFile(pid, 'stat');
  // The name in parentheses is the program's own choice and may hold anything.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  // One that is being reaped at this moment has lost its group, and names no parent.
  if (!stat || fields[2] === '-1') return undefined;
  return {
    pid,
    state: fields[0] ?? '',
    parent: Number(fields[1]),
    group: Number(fields[2]),
    started: Number(fields[19]),
    cpuMs: 10 * (Number(fields[11]) + Number(fields[12])),
  };
}

/** From `status`, since `stat` counts pages, whose size differs among hosts. 0 for a process that has ended. */
export function residentBytesOf(pid: number, field: 'VmRSS' | 'RssAnon' = 'VmRSS'): number {
  // Only after a line feed, which the kernel escapes in the name that a program gives itself.
  return 1024 * Number(new RegExp(`\n${field}:\\s*(\\d+)`).exec(readProcFile(pid, 'status'))?.[1] ?? 0);
}

export function listProcesses(): ProcessInfo[] {
  return readdirSync('/proc').flatMap((name) => (/^\d+$/.test(name) && readProcess(Number(name))) || []);
}

const kernelListsChildren = existsSync(`/proc/self/task/${process.pid}/children`);

export function childrenOf(pid: number): ProcessInfo[] {
  if (!kernelListsChildren) return listProcesses().filter(({ parent }) => parent === pid);
  // A child is listed under the thread that started it.
  const threads = orNothing(() => readdirSync(`/proc/${pid}/task`)) ?? [];
  const pids = threads.flatMap((thread) => readProcFile(pid, `task/${thread}/children`).match(/\d+/g) ?? []);
  return pids.flatMap((child) => readProcess(Number(child)) ?? []);
}

export function descendantsOf(pid: number): ProcessInfo[] {
  const all = listProcesses();
  const family = all.filter(({ parent }) => parent === pid);
  for (const member of family) family.push(...all.filter(({ parent }) => parent === member.pid));
  return family;
}

export function isAlive({ pid, started }: Pick<ProcessInfo, 'pid' | 'started'>): boolean {
  const now = readProcess(pid);
  return now !== undefined && now.started === started && now.state !== 'Z';
}

/** Signals a process, or with a negative pid a group. False when there is none left that we may signal. */
export const sendSignal = (pid: number, signal: NodeJS.Signals | 0) =>
  orNothing(() => process.kill(pid, signal)) ?? false;
