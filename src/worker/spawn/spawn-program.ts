import { libc } from '../../os/libc.ts';
import type { Limits } from '../../settings/limits.ts';
import { posixSpawner } from './posix-spawner.ts';
import { ProcessGroup } from './process-group.ts';
import type { Invocation, Program } from './program.ts';

const spawner = libc
  ? posixSpawner(libc)
  : (require('./execa-spawner.ts') as typeof import('./execa-spawner.ts')).execaSpawner;

export function spawnProgram(launch: Invocation): Program {
  const child = spawner(launch);
  child.stdin?.on('error', () => {});
  for (const stream of [child.stdout, child.stderr]) stream.on('error', () => {});
  return { group: new ProcessGroup(child.pid, child.exited), ...child };
}

export function withLimits(command: Invocation['command'], { processes, memory }: Limits): Invocation['command'] {
  const rlimits = [...(processes ? [`--nproc=${processes}`] : []), ...(memory ? [`--data=${memory}`] : [])];
  return rlimits.length > 0 ? ['/usr/bin/prlimit', ...rlimits, ...command] : command;
}
