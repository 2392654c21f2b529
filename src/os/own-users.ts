import { idCalls } from './id-calls.ts';
import { isRoot } from './processes.ts';

/** Gives up root for good. The kernel lets only root trace a process that has changed its user. */
export function leaveRootAs(id: number): void {
  if (!isRoot) return;
  idCalls().setgroups([]);
  idCalls().setgid(id);
  idCalls().setuid(id);
}
