import type { Socket } from 'node:net';
import type { SessionOrder } from '../../machines/effects.ts';
import type { WorkerSettings } from '../contracts/worker.ts';
import type { Heartbeat } from '../contracts/worker-reports.ts';

/** The part of a worker that differs between CGI, WSX and a service. */
export interface Host {
  readonly ready?: Promise<void>;
  readonly running: number;
  readonly queued: number;
  /** Whether another worker could start on a request sooner. */
  readonly prefersSiblings?: boolean;
  readonly finished?: Heartbeat['finished'];
  /** How long its processes get between SIGTERM and SIGKILL when the worker exits. */
  readonly politeWaitMs?: number;
  /** The worker's settings have changed. */
  reconfigure?(): void;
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
export interface WorkerLink {
  readonly settings: WorkerSettings;
  /** How many connections it has. */
  readonly open: number;
  /** Whether nginx may keep a connection for another request. */
  readonly isAccepting: boolean;
  changed(): void;
  stopAccepting(): void;
  /** Ends the worker as a failure. */
  fail(reason: string): void;
}
