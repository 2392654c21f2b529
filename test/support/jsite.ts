import './isolated.ts';
import assert from 'node:assert/strict';
import { readFileSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { askSupervisor } from '../../src/cli/control-client.ts';
import { descendantsOf, listProcesses, sendSignal } from '../../src/os/processes.ts';
import { until } from './until.ts';

export const command = process.env.JSITE_COMMAND ?? fileURLToPath(new URL('../../dist/jsite.js', import.meta.url));

/** Runs the built command. Never rejects: look at `exitCode`, `stdout` and `stderr`. */
export function jsite(words = [], options = {}) {
  return execa(process.execPath, [command, ...words], { reject: false, timeout: 120_000, ...options });
}

/** Runs the built command, which must succeed. */
export async function jsiteOk(words = [], options = {}) {
  const result = await jsite(words, options);
  assert.equal(result.exitCode, 0, `jsite ${words.join(' ')}: ${result.stderr}`);
  return result;
}

/** What `jsite --status --json` prints, without the cost of a process, for polling. */
export function status(runFolder = '/sss/jsite') {
  return askSupervisor(runFolder, { type: 'status' });
}

export async function siteStatus(name, runFolder = '/sss/jsite') {
  return (await status(runFolder)).sites.find((site) => site.name === name);
}

/** jsite may begin to mend it before the last file has gone. */
export const deleteRunFolder = () => until(() => !rmSync('/sss/jsite', { recursive: true, force: true }));

/** Every process on the throwaway machine, zombies included, but for the test itself and what it started directly. */
export function daemons() {
  const own = new Set([1, process.pid, ...descendantsOf(process.pid).map(({ pid }) => pid)]);
  return listProcesses()
    .filter(({ pid }) => !own.has(pid))
    .map((info) => ({ ...info, command: commandOf(info.pid) }));
}

/** A worker bears its master's title for a moment, but never leads the process group. */
export const masters = () =>
  daemons().filter(({ command, pid, group }) => command.startsWith('nginx: master') && pid === group);

/** Does the work while the supervisor and its workers are stopped. */
export async function withoutNode(work) {
  const stopped = daemons().filter(({ command }) => /\/(supervisor|worker)\.c?js/.test(command));
  assert.ok(stopped.some(({ command }) => command.includes('/supervisor.')));
  for (const { pid } of stopped) sendSignal(pid, 'SIGSTOP');
  try {
    return await work();
  } finally {
    for (const { pid } of stopped) sendSignal(pid, 'SIGCONT');
  }
}

function commandOf(pid) {
  try {
    return readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ').trim();
  } catch {
    return '';
  }
}

/** The line of /proc/mounts for a mount point, if it is one. */
export function mountAt(path) {
  return readFileSync('/proc/mounts', 'utf8')
    .split('\n')
    .findLast((line) => line.split(' ')[1] === path);
}
