import type { Limits } from '../../contracts/settings/limits.ts';
import type { Launch } from './program.ts';

export function withLimits(command: Launch['command'], { processes, memory }: Limits): Launch['command'] {
  const rlimits = [...(processes ? [`--nproc=${processes}`] : []), ...(memory ? [`--data=${memory}`] : [])];
  return rlimits.length > 0 ? ['/usr/bin/prlimit', ...rlimits, ...command] : command;
}
