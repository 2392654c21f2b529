import type { Socket } from 'node:net';
import type { SessionOrder } from '../../machines/effects.ts';
import type { Finished, WorkerSettings } from '../contracts/worker.ts';

/** The part of a worker that differs between CGI, WSX and a service. */
export interface Host {
  readonly ready?: Promise<void>;
  readonly running: number;
  readonly queued: number;
  /** Connections that a drain does not wait for. */
  readonly endless?: number;
  readonly finished?: Finished[];
  /** How long its processes get between SIGTERM and SIGKILL when the worker exits. */
  readonly politeWaitMs?: number;
  configure(settings: WorkerSettings): void;
  serve(socket: Socket): void;
  /** No more connections will come. */
  drain?(): void;
  order?(session: string, order: SessionOrder): void;
  /** Closes its WebSockets. */
  hangUp?(): void;
  /** No more orders will come. */
  carryOnAlone?(): void;
}

/** What a host may know of its worker, and tell it. */
export interface Employer {
  changed(): void;
  /** Whether nginx may keep this connection for another request. */
  mayKeep(socket: Socket): boolean;
  /** Ends the worker as a failure. */
  fail(reason: string): void;
}
