import type { ChildProcess } from 'node:child_process';
import { subscribe } from 'node:diagnostics_channel';
import { libc } from './libc.ts';
import { poll } from './poll.ts';
import { becomeSubreaper } from './prctl.ts';
import { childrenOf, descendantsOf, sendSignal } from './processes.ts';

const WNOHANG = 1;
const waitpid = libc?.bind<(pid: number, status: null, options: number) => number>('int waitpid(int, void *, int)');

/** Children that Node started and will wait for itself. Any other child is an adopted orphan. */
const started = new Set<ChildProcess>();
let isAdopting = false;

/** The process groups whose orphans may live on. */
const spared = new Set<number>();

/** From now on, whatever a child leaves behind when it dies can be found by `endOrphans`. */
export function adoptOrphans({ reapsAll = process.pid === 1 } = {}): void {
  becomeSubreaper();
  isAdopting = true;
  process.on('SIGCHLD', () => {
    if (reapsAll || spared.size > 0) for (const { pid } of findOrphans()) waitpid?.(pid, null, WNOHANG);
    for (const group of spared) if (!sendSignal(-group, 0)) spared.delete(group);
  });
  subscribe('child_process', (message) => {
    const child = (message as { process: ChildProcess }).process;
    started.add(child);
    child.once('close', () => started.delete(child)).once('exit', () => started.delete(child));
  });
}

/** `endOrphans` leaves this group's members alone. */
export function spareGroup(group: number): void {
  spared.add(group);
}

/** Kills what a dead child has left in its process group, unless that is spared. It needs no native calls. */
export function endGroup(group: number): void {
  if (!spared.has(group)) sendSignal(-group, 'SIGKILL');
}

/** Gives a group's members SIGTERM, and SIGKILL if any is left after the wait. */
export async function terminateGroup(group: number, waitMs: number): Promise<void> {
  spared.add(group);
  sendSignal(-group, 'SIGTERM');
  // It is no longer spared from the moment that it is empty, after which its number may pass to a stranger.
  const isEmpty = await poll(() => !spared.has(group) || !sendSignal(-group, 0), waitMs);
  spared.delete(group);
  if (!isEmpty) endGroup(group);
}

function findOrphans() {
  const own = new Set([...started].map(({ pid }) => pid));
  return childrenOf(process.pid).filter(({ pid }) => !own.has(pid));
}

function killOrphans(): boolean {
  const orphans = findOrphans().filter(({ group, state }) => state === 'Z' || !spared.has(group));
  for (const { pid } of orphans) {
    // Until we wait for it, its pid cannot pass to another process, nor name another's group.
    sendSignal(-pid, 'SIGKILL');
    sendSignal(pid, 'SIGKILL');
    waitpid?.(pid, null, WNOHANG);
  }
  return orphans.length === 0;
}

/** Kills and reaps adopted orphans, and then theirs. The kernel names them, so no worker's word is needed. */
export async function endOrphans(): Promise<void> {
  if (isAdopting) await poll(killOrphans, 4000);
}

export async function endAllDescendants(): Promise<void> {
  if (childrenOf(process.pid).length === 0) return;
  for (const { pid } of descendantsOf(process.pid)) sendSignal(pid, 'SIGKILL');
  await poll(() => killOrphans() && childrenOf(process.pid).length === 0, 4000);
}
