import { dirname } from 'node:path';
import { messageOf } from '../errors/failure.ts';
import { spawnerName } from '../os/libc.ts';
import type { Limits } from '../settings/limits.ts';
import { checkStartable } from './check-startable.ts';
import type { Script } from './find-script.ts';
import { HttpError } from './http-error.ts';
import { logStderr } from './site-log.ts';
import type { Invocation, Program } from './spawn/program.ts';
import { spawnProgram, withLimits } from './spawn/spawn-program.ts';

export function startScript(script: Script, limits: Limits, launch: Omit<Invocation, 'command' | 'cwd'>): Program {
  const command = withLimits([script.file], limits);
  // prlimit and execa use execvp, which hands whatever the kernel will not run to a shell.
  if (command.length > 1 || spawnerName === 'execa') checkStartable(script);
  try {
    const program = spawnProgram({ command, cwd: dirname(script.file), ...launch });
    logStderr(script.label, program.stderr);
    return program;
  } catch (error) {
    throw new HttpError(502, `${script.label} could not be started: ${messageOf(error)}`);
  }
}
