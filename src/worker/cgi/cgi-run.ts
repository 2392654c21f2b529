import type { ServerResponse } from 'node:http';
import type { WorkerSettings } from '../../contracts/worker.ts';
import { messageOf } from '../../errors/failure.ts';
import { readProcess } from '../../os/processes.ts';
import { whyUnstartable } from '../check-startable.ts';
import type { Script } from '../find-script.ts';
import { HttpError, refuse } from '../http-error.ts';
import { logProblem } from '../site-log.ts';
import { describeExit, type Exit, type Program } from '../spawn/program.ts';
import { Dechunker } from './dechunker.ts';
import { HeadParser } from './head-parser.ts';
import { type CgiReply, replyOf, sendfileField } from './reply-of.ts';

const killWaitMs = 2000;
/** How long after the end of its output a program's exit is awaited, to tell a crash from a finished answer. */
const exitWaitMs = 500;

/** Carries one program's output to the client. */
export class CgiRun {
  /** Settles when the program has exited and the answer is over. */
  readonly done: Promise<unknown>;
  readonly #program: Program;
  readonly #response: ServerResponse;
  readonly #script: Script;
  readonly #settings: WorkerSettings;
  readonly #parser = new HeadParser();
  readonly #silence: NodeJS.Timeout;
  /** Once `answered`, well or badly, further output is dropped. */
  #phase: 'head' | 'body' | 'answered' = 'head';
  #headFault: string | undefined;
  /** What is left of a declared Content-Length. */
  #owed: number | undefined;
  #warnOfExcess = false;
  #unsent: { reply: CgiReply; body: Buffer } | undefined;
  #dechunker: Dechunker | undefined;
  #exit: Exit | undefined;

  constructor(program: Program, response: ServerResponse, script: Script, settings: WorkerSettings) {
    this.#program = program;
    this.#response = response;
    this.#script = script;
    this.#settings = settings;
    this.#silence = setTimeout(() => this.#timeOut(), settings.limits.cgi_timeout * 1000);
    const { stdout } = program;
    const exited = program.exited.then((exit) => {
      this.#exit = exit;
    });
    stdout.on('data', (chunk: Buffer) => this.#take(chunk));
    stdout.on('close', () => this.#concludeAfter(exited));
    response.on('drain', () => {
      this.#silence.refresh();
      stdout.resume();
    });
    const closed = new Promise((resolve) => response.on('close', resolve)).then(() => {
      if (this.#phase !== 'answered') this.#stop();
    });
    this.done = Promise.all([exited, closed]).then(() => {
      clearTimeout(this.#silence);
      program.stdin?.destroy();
      stdout.destroy();
    });
  }

  #take(chunk: Buffer): void {
    if (this.#phase === 'answered') {
      this.#dropExcess();
      return;
    }
    this.#silence.refresh();
    this.#sendHead();
    if (this.#phase === 'body') this.#send(chunk);
    else this.#takeHead(chunk);
  }

  #takeHead(chunk: Buffer): void {
    const response = this.#response;
    try {
      const parsed = this.#parser.push(chunk);
      if (!parsed) return;
      const { urlPrefix, locale } = this.#settings;
      const reply = replyOf(parsed.head, { method: response.req.method, urlPrefix, locale });
      const [order] = parsed.head.fields.find(([name]) => sendfileField.test(name)) ?? [];
      if (order) logProblem(`${this.#script.label} printed ${order}, which was dropped: print the file itself`);
      if (reply.isChunked) this.#dechunker = new Dechunker();
      this.#phase = 'body';
      this.#owed = reply.length;
      this.#warnOfExcess = Boolean(reply.length);
      this.#unsent = { reply, body: parsed.body };
      // The end of a short answer is known within this turn. Then it goes with its length, which spares nginx two writes.
      if (reply.length === undefined && !reply.isChunked) setImmediate(() => this.#sendHead());
      else this.#sendHead();
    } catch (error) {
      this.#headFault = messageOf(error);
      this.#program.stdout.destroy();
    }
  }

  #sendHead(isWhole = false): void {
    if (!this.#unsent || this.#phase !== 'body') return;
    const { reply, body } = this.#unsent;
    this.#unsent = undefined;
    if (isWhole) reply.headers.push('Content-Length', String(body.length));
    this.#response.writeHead(reply.status, reply.reason, reply.headers);
    this.#send(body);
  }

  #send(printed: Buffer): void {
    const chunk = this.#dechunker?.push(printed) ?? printed;
    const owed = this.#dechunker?.hasEnded ? chunk.length : this.#owed;
    if (owed !== undefined && chunk.length >= owed) {
      this.#phase = 'answered';
      this.#response.end(chunk.subarray(0, owed));
      if (chunk.length > owed) this.#dropExcess();
      return;
    }
    if (owed !== undefined) this.#owed = owed - chunk.length;
    if (!this.#response.write(chunk)) this.#program.stdout.pause();
    if (this.#dechunker?.isBroken) this.#fail(502, 'printed a chunk whose size is wrong');
  }

  #dropExcess(): void {
    if (this.#warnOfExcess)
      logProblem(`${this.#script.label} printed more than its Content-Length: the rest was dropped`);
    this.#warnOfExcess = false;
  }

  #concludeAfter(exited: Promise<void>): void {
    if (this.#exit) this.#conclude();
    if (this.#phase === 'answered') return;
    const wait = setTimeout(async () => {
      if ((readProcess((await this.#program.pid) ?? 0)?.state ?? 'Z') !== 'Z') this.#conclude();
    }, exitWaitMs);
    exited.then(() => {
      clearTimeout(wait);
      this.#conclude();
    });
  }

  #conclude(): void {
    if (this.#phase === 'answered') return;
    const exit = this.#exit;
    this.#sendHead(!exit?.signal);
    const ending = exit ? describeExit(exit) : 'was stopped';
    const rest = this.#dechunker?.finish();
    if (exit?.failure) this.#fail(502, whyUnstartable(this.#script) ?? ending);
    else if (this.#phase === 'head') {
      const fault = this.#headFault ?? this.#parser.shortfall;
      this.#fail(502, `${fault}, and ${ending}: it must first print a header such as Content-Type, then an empty line`);
    } else if (exit?.signal) this.#fail(502, `${ending} in the middle of its answer`);
    else if (this.#owed) this.#fail(502, `printed ${this.#owed} bytes less than its Content-Length, and ${ending}`);
    else if (this.#dechunker && !rest) this.#fail(502, `printed no last chunk, and ${ending}`);
    else {
      this.#phase = 'answered';
      this.#response.end(rest);
      if (exit?.code) logProblem(`${this.#script.label} answered, but ${ending}`);
    }
  }

  #timeOut(): void {
    // A program that waits for a slow client is not silent.
    if (this.#phase === 'body' && this.#response.writableNeedDrain) return;
    const limit = `${this.#settings.limits.cgi_timeout} s (cgi_timeout)`;
    if (this.#phase === 'answered') {
      if (this.#exit) return;
      logProblem(`${this.#script.label} still ran ${limit} after its answer, and was stopped`);
      this.#stop();
    } else if (this.#exit) this.#fail(504, `left a job that held its stdout for ${limit}: give the job >/dev/null`);
    else this.#fail(504, `was silent for ${limit}, and was stopped`);
  }

  #fail(status: number, fault: string): void {
    const reason = `${this.#script.label} ${fault}`;
    if (this.#phase === 'head') refuse(this.#response, new HttpError(status, reason));
    else {
      logProblem(`${reason} (the transfer was broken off)`);
      // Too late for the client, but it is what the request counts as.
      this.#response.statusCode = status;
      this.#response.socket?.destroySoon();
    }
    this.#stop();
  }

  #stop(): void {
    this.#phase = 'answered';
    this.#program.group.end(killWaitMs);
    this.#program.stdout.destroy();
  }
}
