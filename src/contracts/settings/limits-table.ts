import * as z from 'zod';
import { table } from './parse-toml.ts';

export const amount = z.int().positive();
const seconds = z.number().positive().max(86_400);
/** `[limits]`, as both settings files have it. */
export const limitsTable = table({
  cgi_concurrency: amount,
  cgi_queue: z.int().nonnegative(),
  cgi_timeout: seconds,
  cgi_workers: amount,
  body: amount,
  processes: amount,
  memory: amount,
  wsx_sessions: amount,
  wsx_message: amount.max(2 ** 30),
  wsx_ping: seconds,
  services: z.int().nonnegative(),
  service_connections: amount,
  idle: seconds,
  grace: z.number().nonnegative().max(86_400),
}).partial();
