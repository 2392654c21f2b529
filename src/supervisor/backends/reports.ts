import type { Readable } from 'node:stream';
import * as z from 'zod';
import { maxReportBytes } from '../../contracts/worker.ts';
import { readJsonLines } from '../../ipc/json-lines.ts';

const count = z.int().nonnegative();
const id = z.string().regex(/^[\w.-]{1,64}$/);

const report = z.discriminatedUnion('type', [
  z.object({ type: z.literal('ready') }),
  z.object({ type: z.literal('doubt'), reason: z.string().max(1000) }),
  z.object({ type: z.literal('holdsPort'), address: z.string().regex(/^(127\.0\.0\.1|\[::1\]):\d{1,5}$/) }),
  z.object({ type: z.literal('failing') }),
  z.object({
    type: z.literal('heartbeat'),
    open: count,
    running: count,
    queued: count,
    hasChildren: z.boolean(),
    utilisation: z.number().min(0).max(1),
    finished: z.array(z.tuple([z.int().min(200).max(599), z.number().nonnegative()])),
  }),
  z.object({ type: z.literal('log'), lines: z.array(z.string()) }),
  z.object({
    type: z.literal('sessionOpened'),
    id,
    program: z.string().max(4096),
    pid: count,
    members: count.optional(),
  }),
  z.object({ type: z.literal('roomChanged'), id, members: count, joined: count }),
  z.object({ type: z.enum(['sessionDisconnected', 'sessionExited', 'sessionEnded']), id }),
]);

export type CheckedReport = z.infer<typeof report>;

/** A worker runs as a site's owner, so nothing that it says is trusted. */
export function readReports(stream: Readable | null, take: (report: CheckedReport) => void, refuse: () => void): void {
  readJsonLines(stream, { check: (value) => report.parse(value), longest: maxReportBytes, take, refuse });
}
