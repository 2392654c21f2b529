// What a worker prints, as JSON lines. It runs as a site's owner, so nothing that it says is trusted. A worker imports only
// the types from here, since zod is slow to load.
import * as z from 'zod';

export const maxReportBytes = 64 * 1024;

const count = z.int().nonnegative();
const id = z.string().regex(/^[\w.-]{1,64}$/);
const of = <Type extends string, Shape extends z.ZodRawShape>(type: Type, shape: Shape) =>
  z.object({ type: z.literal(type), ...shape });

/** Sent every `heartbeatMs`, within 100 ms of any change, and just before the worker exits. */
const heartbeat = of('heartbeat', {
  open: count,
  running: count,
  queued: count,
  /** Jobs that programs left in the background count too. */
  hasChildren: z.boolean(),
  /** The part of the last second or so that its event loop was not waiting. */
  utilisation: z.number().min(0).max(1),
  /** The status and the milliseconds of each request that was answered since the last heartbeat. */
  finished: z.array(z.tuple([z.int().min(200).max(599), z.number().nonnegative()])),
});

export const workerReport = z.discriminatedUnion('type', [
  heartbeat,
  // It runs as the owner, and its service, if it has one, answers.
  of('ready', {}),
  // What seems to keep its service from being ready.
  of('doubt', { reason: z.string().max(1000) }),
  // Its service's port, which it keeps bound for as long as it lives.
  of('holdsPort', { address: z.string().regex(/^(127\.0\.0\.1|\[::1\]):\d{1,5}$/) }),
  // Its service has failed. It exits, and so frees the port, once nginx has been led elsewhere.
  of('failing', {}),
  of('log', { lines: z.array(z.string()) }),
  // A room is a session that has `members`.
  of('sessionOpened', { id, program: z.string().max(4096), pid: count, members: count.optional() }),
  of('roomChanged', { id, members: count, joined: count }),
  of('briefSessions', { count }),
  // The WebSocket closed, or the program exited, or both and its process group is empty. The last may come alone.
  z.object({ type: z.enum(['sessionDisconnected', 'sessionExited', 'sessionEnded']), id }),
]);

export type Report = z.infer<typeof workerReport>;
export type Heartbeat = z.infer<typeof heartbeat>;
