// What nginx's master is doing, read from /proc. Its log cannot be trusted for that, since it quotes owners and visitors.
import { existsSync } from 'node:fs';
import { readProcess, readProcFile } from '../../os/processes.ts';
import type { Layout } from '../../storage/layout.ts';
import type { Generation } from '../planning/generation.ts';

/** Whether it has dealt with every SIGHUP, well or badly. It blocks that signal except while it has nothing to do. */
export function isIdle(master: number): boolean {
  const status = readProcFile(master, 'status');
  // SIGHUP is the lowest bit of each mask.
  const lacksHangUp = (mask: string) => new RegExp(`\n${mask}:\t\\w*[02468ace]\n`).test(status);
  return status.includes('\nState:\tS') && ['ShdPnd', 'SigBlk'].every(lacksHangUp);
}

/** Between binding its first socket and writing its pid, a new master sleeps only to try a busy address again. */
export const waitsForAddress = (master: number, { socket }: Generation, { nginxPidFile }: Layout) =>
  existsSync(socket) && readProcess(master)?.state === 'S' && !existsSync(nginxPidFile);
