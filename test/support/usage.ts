import { readdirSync, readFileSync, statSync } from 'node:fs';
import { daemons } from './jsite.ts';

const fieldOf = (pid, file, name) =>
  Number(new RegExp(`${name}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/${file}`, 'utf8'))[1]);
const sum = (pids, measure) => pids.reduce((total, pid) => total + measure(pid), 0);

/** The supervisor, the text server and the workers: neither nginx nor the sites' programs. */
export const jsitePids = () => daemons().flatMap(({ command, pid }) => (command.includes('/dist/') ? pid : []));

const uidOf = (pid) => statSync(`/proc/${pid}`, { throwIfNoEntry: false })?.uid;

/** The workers that sites had at one moment. Not the spare, which is root's, nor a program before its `exec`. */
export const awakeWorkerPids = () =>
  daemons()
    .filter(({ command, pid, parent }) => command.endsWith('/worker.cjs') && uidOf(pid) && uidOf(parent) === 0)
    .flatMap(({ pid }) => (uidOf(pid) ? pid : []));

export const megabytes = (pid, field) => (fieldOf(pid, 'status', field) * 1024) / 1e6;

function pssOf(pid) {
  try {
    return fieldOf(pid, 'smaps_rollup', 'Pss');
  } catch (error) {
    // It has ended since it was listed.
    if (error.code === 'ENOENT' || error.code === 'ESRCH') return 0;
    throw error;
  }
}

export const pssMegabytes = (pids) => (sum(pids, pssOf) * 1024) / 1e6;

export const privateMegabytes = (pid) => (fieldOf(pid, 'smaps_rollup', 'Private_Dirty') * 1024) / 1e6;

export const cpuMs = (pids) =>
  sum(pids, (pid) =>
    sum(
      readdirSync(`/proc/${pid}/task`),
      (task) => Number.parseInt(readFileSync(`/proc/${pid}/task/${task}/schedstat`, 'utf8'), 10) / 1e6,
    ),
  );
