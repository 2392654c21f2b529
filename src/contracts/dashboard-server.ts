import * as z from 'zod';
import type { Message } from './dashboard.ts';

const id = z.int();

/** What the dashboard's server sends the supervisor. Each report with an `id` gets an answer. */
export const dashboardReport = z.discriminatedUnion('type', [
  z.strictObject({ type: z.enum(['watch', 'metrics', 'reload']), id }),
  z.strictObject({ type: z.literal('kill'), id, actor: z.string() }),
  /** The last viewer has left. */
  z.strictObject({ type: z.literal('unwatch') }),
  /** One of its connections has ended. */
  z.strictObject({ type: z.literal('closed') }),
]);

export type DashboardReport = z.infer<typeof dashboardReport>;

export interface Answer {
  status: number;
  text: string;
}

/** Connections come apart from these, on Node's channel, each with the token that it must show. */
export type DashboardCommand =
  | ({ type: 'answer'; id: number } & Answer)
  | { type: 'news'; message: Message }
  /** Ends the connections of a listener that is gone. */
  | { type: 'revoke'; token: string };
