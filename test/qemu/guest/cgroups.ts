import { readFileSync } from 'node:fs';
import { CgroupFolder } from '../../../src/os/cgroup-folder.ts';
import { request } from '../../support/clients.ts';
import { plainText, sh } from '../../support/programs.ts';

export const machine = new CgroupFolder('/sys/fs/cgroup');
export const unitCgroup = machine.child('system.slice/jsite.service');

/** Such as `/system.slice/jsite.service/nginx`. */
export const cgroupOf = (pid) => readFileSync(`/proc/${pid}/cgroup`, 'utf8').trim().slice('0::'.length);

/** A CGI program that leaves copies of a command running, each in a session of its own, and prints their pids. */
export const jobs = (command, copies = 1) =>
  sh(`${plainText}; for n in $(seq ${copies}); do setsid ${command} </dev/null >/dev/null 2>&1 & echo $!; done`);

export const startJobs = async (url) => (await request(url)).text.trim().split('\n').map(Number);
