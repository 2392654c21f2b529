import { limitedLog, readLogLines } from '../ipc/log-lines.ts';
import { report } from './report.ts';
import type { Output } from './spawn/program.ts';

const write = (line: string) => report({ type: 'log', lines: [line] });

/** Says why a run was refused or failed. It has its own allowance, which a flood of stderr cannot use up. */
export const logProblem = limitedLog('refusals and failures', write);
const logOutput = limitedLog("programs' stderr", write);

export const logStderr = (label: string, stderr: Output) =>
  readLogLines(stderr, (line) => logOutput(`${label}: ${line}`));
