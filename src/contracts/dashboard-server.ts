import * as z from 'zod';
import type { Message } from './dashboard.ts';

const id = z.int();

/** What the dashboard's server sends the supervisor. Each report with an `id` gets an answer. */
export const dashboardReport = z.discriminatedUnion('type', [
  z.strictObject({ type: z.enum(['watch', 'metrics', 'reload']), id }),
  z.strictObject({ type: z.literal('kill'), id, actor: z.string() }),
  /** The last viewer has left. */
  z.strictObject({ type: z.literal('unwatch') }),
  /** It has had no connection for a while, and has closed its copy of the listener. */
  z.strictObject({ type: z.literal('idle') }),
]);

export type DashboardReport = z.infer<typeof dashboardReport>;

export interface Answer {
  status: number;
  text: string;
}

export type DashboardCommand =
  | ({ type: 'answer'; id: number } & Answer)
  | { type: 'news'; message: Message }
  /** Comes first. The listener is the server's descriptor 3, and each request must show the token. */
  | { type: 'serve'; token: string };
