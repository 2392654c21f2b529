import { availableParallelism } from 'node:os';

/** A site's limits, under their names in the settings files. Sizes are in bytes and times in seconds. */
export interface Limits {
  cgi_concurrency: number;
  cgi_queue: number;
  cgi_timeout: number;
  cgi_workers: number;
  body: number;
  processes?: number;
  memory?: number;
  memory_max?: number;
  tasks_max?: number;
  cpu_weight: number;
  /** In cores. */
  cpu_max?: number;
  wsx_sessions: number;
  wsx_message: number;
  wsx_ping: number;
  services: number;
  service_connections: number;
  idle: number;
  grace: number;
}

const MiB = 1024 * 1024;

export const defaultLimits: Limits = {
  cgi_concurrency: 32,
  cgi_queue: 256,
  cgi_timeout: 60,
  // Starting a program takes about a third of the time that a small one runs, so one worker feeds three cores.
  cgi_workers: Math.min(Math.ceil(availableParallelism() / 3), 8),
  body: 100 * MiB,
  cpu_weight: 100,
  wsx_sessions: 1024,
  wsx_message: 16 * MiB,
  wsx_ping: 30,
  services: 8,
  service_connections: 1024,
  idle: 60,
  grace: 10,
};
