import { closeSync, openSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { setImmediate } from 'node:timers/promises';
import PQueue from 'p-queue';
import { findScript, type Script } from '../find-script.ts';
import type { Host, WorkerLink } from '../host.ts';
import { HttpError, refuse } from '../http-error.ts';
import { decodeRequestBytes } from '../request-bytes.ts';
import { speakHttp } from '../speak-http.ts';
import { startScript } from '../start-script.ts';
import { variablesOf } from '../variables-of.ts';
import { CgiRun } from './cgi-run.ts';
import { receiveBody } from './receive-body.ts';

/** nginx's code for a client that did not wait for its answer. */
const clientLeft = 499;
const emptyInput = openSync('/dev/null', 'r');

/** After a local redirect nginx makes the request a GET, but still sends the body of the first one. */
function isRedirected({ headers, method }: IncomingMessage): boolean {
  return !String(headers['x-jsite-request-line']).startsWith(`${method} `);
}

/** Admits requests in order of arrival, and runs a program for each. */
export class CgiHost implements Host {
  readonly finished: [code: number, ms: number][] = [];
  readonly serve = speakHttp(this);
  readonly #worker: WorkerLink;
  readonly #queue = new PQueue();
  #turn = Promise.resolve();
  #awaitingTurn = 0;

  constructor(worker: WorkerLink) {
    this.#worker = worker;
    this.#queue.on('add', worker.changed).on('active', worker.changed).on('next', worker.changed);
    this.reconfigure();
  }

  get running(): number {
    return this.#queue.pending - this.#awaitingTurn;
  }

  get queued(): number {
    return this.#queue.size + this.#awaitingTurn;
  }

  get prefersSiblings(): boolean {
    return this.#worker.settings.hasSiblings === true && this.#queue.pending >= this.#queue.concurrency;
  }

  reconfigure(): void {
    this.#queue.concurrency = this.#worker.settings.limits.cgi_concurrency;
  }

  request(request: IncomingMessage, response: ServerResponse): void {
    const mayKeep = response.shouldKeepAlive && this.#worker.isAccepting;
    // A connection that a stranger has written on must never carry one of the site's own requests.
    response.shouldKeepAlive = false;
    const start = performance.now();
    response.on('close', () => {
      const ms = Math.round(10 * (performance.now() - start)) / 10;
      this.finished.push([response.headersSent ? response.statusCode : clientLeft, ms]);
      this.#worker.changed();
    });

    const script = findScript(request, 'cgi', this.#worker.settings);
    response.shouldKeepAlive = mayKeep;
    if (request.headers['transfer-encoding']) {
      throw new HttpError(411, `${script.label} needs the body's length: leave proxy_request_buffering on`);
    }
    const { cgi_concurrency, cgi_queue } = this.#worker.settings.limits;
    const { pending, size } = this.#queue;
    const mustWait = pending >= cgi_concurrency;
    if (mustWait && size >= cgi_queue) {
      const limits = `cgi_concurrency (${cgi_concurrency}) and cgi_queue (${cgi_queue})`;
      throw new HttpError(503, `${script.label} was not run: ${limits} are used up`);
    }
    // A client that leaves gives up its place in the queue. A running program keeps its place until it has ended.
    const place = mustWait ? new AbortController() : undefined;
    const leave = () => place?.abort();
    response.on('close', leave);
    const run = () => {
      response.off('close', leave);
      return this.#run(request, response, script);
    };
    this.#queue.add(run, { signal: place?.signal }).catch((error) => {
      if (!response.destroyed) refuse(response, error);
    });
  }

  async #run(request: IncomingMessage, response: ServerResponse, script: Script): Promise<void> {
    const settings = this.#worker.settings;
    const env = variablesOf(request, script, settings);
    const { 'content-length': length, 'content-type': type } = request.headers;
    const received = Number(length) > 0 ? await receiveBody(request, Number(length), settings.home) : undefined;
    // One start for each turn of the event loop, so that a row of them neither takes every thread nor holds answers up.
    this.#turn = this.#turn.then(() => setImmediate());
    this.#awaitingTurn++;
    await this.#turn;
    this.#awaitingTurn--;
    let run: CgiRun;
    try {
      if (response.destroyed) return;
      const redirected = isRedirected(request);
      if (length && !redirected) env.set('CONTENT_LENGTH', length);
      if (type && !redirected) env.set('CONTENT_TYPE', decodeRequestBytes(type));
      const body = (redirected ? undefined : received) ?? emptyInput;
      const stdin = typeof body === 'number' ? body : 'pipe';
      const program = startScript(script, settings.limits, { env, stdin, stdout: 'lazy' });
      program.stdin?.end(body);
      run = new CgiRun(program, response, script, settings);
      await program.pid;
    } finally {
      if (typeof received === 'number') closeSync(received);
    }
    await run.done;
  }
}
