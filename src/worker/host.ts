import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { SessionOrder, WorkerSettings } from './protocol.ts';

/** The part of a worker that differs between CGI and WSX. */
export interface Host {
  readonly running: number;
  readonly queued: number;
  configure(settings: WorkerSettings): void;
  /** These two may throw a `Refusal`. */
  request(request: IncomingMessage, response: ServerResponse): void;
  upgrade?(request: IncomingMessage, socket: Socket, head: Buffer): void;
  order?(session: string, order: SessionOrder): void;
}
