import * as z from 'zod';
import { table } from './parse-toml.ts';

export const amount = z.int().positive();
export const memoryMax = z.int().min(2 ** 23, 'it is in bytes, and nothing can run in less than 8388608 (8 MiB)');
export const seconds = z.number().positive().max(86_400);
/** `[limits]`, as both settings files have it. */
export const limitsTable = table({
  cgi_concurrency: amount,
  cgi_queue: z.int().nonnegative(),
  cgi_timeout: seconds,
  cgi_workers: amount,
  body: amount,
  processes: amount,
  memory: amount,
  memory_max: memoryMax,
  tasks_max: amount.max(2 ** 22),
  cpu_weight: amount.max(10_000),
  cpu_max: z.number().min(0.01).max(8192),
  wsx_sessions: amount,
  wsx_message: amount.max(2 ** 30),
  wsx_ping: seconds,
  services: z.int().nonnegative(),
  service_connections: amount,
  idle: seconds,
  grace: z.number().nonnegative().max(86_400),
}).partial();
