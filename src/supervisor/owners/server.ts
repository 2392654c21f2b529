import type { Socket } from 'node:net';
import * as z from 'zod';
import type { Reply } from '../../contracts/control.ts';
import type { Claim, OwnerRequest } from '../../contracts/owners.ts';
import { Failure } from '../../errors/failure.ts';
import { peerOf } from '../../os/peer.ts';
import { RateLimit } from '../../os/rate-limit.ts';
import type { Generation } from '../planning/generation.ts';
import { type CallerShare, claimOf, holdersIn, shareOf } from './caller.ts';
import { ConnectionLimit } from './connection-limit.ts';

const longestRequest = 1024;
/** For sending the request, and again for taking the answer. */
const timeoutMs = 5000;
const mostOpen = { user: 8, share: 32 };
/** Milliseconds of the supervisor's thread, for each share. */
const perSecond = 20;
/** Upper bounds on the time in Node and the kernel that cannot be measured here. */
const overheadMs = { connection: 1, read: 0.2 };

const name = z.string().max(255).optional();
const ownerRequest: z.ZodType<OwnerRequest> = z.strictObject({
  type: z.enum(['apply', 'test', 'status', 'logs', 'restart']),
  site: name,
  service: name,
});

export interface Call {
  request: OwnerRequest;
  uid: number;
  /** The caller's homes, or the one of them that the request names. */
  claim: Claim;
  share: string;
  /** The caller has gone. */
  signal: AbortSignal;
}

interface ServerOptions {
  /** Of the owners' socket. */
  path: string;
  current(): Generation | undefined;
  /** Only the message of a Failure reaches the caller. */
  answer(call: Call): unknown;
  reportDefect(error: unknown): void;
}

/** Never settles for a caller who sends no whole line. */
function readRequest(socket: Socket): Promise<OwnerRequest> {
  return new Promise((resolve, reject) => {
    let bytes = Buffer.alloc(0);
    const take = (more: Buffer) => {
      bytes = Buffer.concat([bytes, more.subarray(0, longestRequest - bytes.length)]);
      if (!bytes.includes('\n') && bytes.length < longestRequest) return;
      // The socket is still read, to learn when the caller goes, but whoever says more is cut off.
      socket.off('data', take).on('data', () => socket.destroy());
      try {
        resolve(ownerRequest.parse(JSON.parse(bytes.toString())));
      } catch {
        reject(new Failure('The running jsite does not know this request. It may be of another version.'));
      }
    };
    socket.on('data', take);
  });
}

/** Takes one request on each connection to the owners' socket, which every local user can reach. */
export class OwnersServer {
  readonly #options: ServerOptions;
  readonly #open = new Map<number | string, number>();
  readonly #time = new RateLimit({ perSecond, burst: 200 });
  readonly #connections: ConnectionLimit;

  constructor(options: ServerOptions) {
    this.#options = options;
    // The burst has room for commands that wait for a start, and ask again and again.
    const time = new RateLimit({ perSecond, burst: 1000 });
    this.#connections = new ConnectionLimit(options.path, () => holdersIn(options.current()), time);
  }

  accept(socket: Socket): void {
    const start = performance.now();
    socket.on('error', () => {});
    const refuse = (reply: Reply<never>) => void socket.end(`${JSON.stringify(reply)}\n`).destroy();
    const [peer, current] = [peerOf(socket), this.#options.current()];
    const payer = shareOf(peer, current);
    if (!this.#charge(payer, overheadMs.connection + performance.now() - start)) {
      refuse({ error: "You have connected to the host's jsite too often. Try again in a few minutes." });
      return;
    }
    if (!peer) {
      refuse({
        error:
          "The host's jsite runs without native calls (JSITE_NATIVE=0, or koffi does not load), so it cannot tell who you are. Ask the administrator.",
      });
      return;
    }
    if (!current) {
      refuse({ error: "The host's jsite is starting. Try again.", leaving: true });
      return;
    }
    const claim = claimOf(peer, current);
    const share = payer.name;
    if (this.#count(peer.uid, 0) >= mostOpen.user || this.#count(share, 0) >= mostOpen.share) {
      refuse({ error: 'Too many "jsite --site" commands are under way. Let them end, and try again.' });
      return;
    }
    for (const key of [peer.uid, share]) {
      this.#count(key, 1);
      socket.once('close', () => this.#count(key, -1));
    }
    socket.on('data', () => this.#charge(payer, overheadMs.read) || socket.destroy());
    void this.#serve(socket, { uid: peer.uid, claim, share });
  }

  /** A connection counts against both limits. An answer counts only against `#time`, so it never blocks connecting. */
  #charge({ name, principals }: CallerShare, usedMs: number): boolean {
    this.#time.charge(name, usedMs);
    return this.#connections.charge(name, principals, usedMs);
  }

  #count(key: number | string, change: number): number {
    const count = (this.#open.get(key) ?? 0) + change;
    if (count > 0) this.#open.set(key, count);
    else this.#open.delete(key);
    return count;
  }

  async #serve(socket: Socket, { uid, claim, share }: Pick<Call, 'uid' | 'claim' | 'share'>): Promise<void> {
    const gone = new AbortController();
    const { signal } = gone;
    let deadline = setTimeout(() => socket.destroy(), timeoutMs);
    socket.once('close', () => {
      clearTimeout(deadline);
      gone.abort();
    });
    const charging = <Result>(work: () => Result): Result => {
      const start = performance.now();
      try {
        return work();
      } finally {
        this.#time.charge(share, performance.now() - start);
      }
    };
    let reply: Reply<unknown>;
    try {
      const request = await readRequest(socket).finally(() => clearTimeout(deadline));
      const call = { request, uid, claim: { ...claim, name: request.site }, share, signal };
      reply = { answer: await this.#time.run(share, signal, () => charging(() => this.#options.answer(call))) };
    } catch (error) {
      if (!(error instanceof Failure) && !signal.aborted) this.#options.reportDefect(error);
      reply = {
        error: error instanceof Failure ? error.message : 'jsite hit an error of its own. Tell the administrator.',
      };
    }
    if (signal.aborted) return;
    charging(() => socket.end(`${JSON.stringify(reply)}\n`).destroySoon());
    deadline = setTimeout(() => socket.destroy(), timeoutMs);
  }
}
