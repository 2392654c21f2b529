import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod';
import { orderTimeoutMs } from '../contracts/acme-client.ts';
import type { Post } from './account.ts';
import { AcmeError, type AcmeResponse, problem, retryAfterOf } from './responses.ts';

export const mostRetries = 4;

export const resource = z.object({ status: z.string(), error: problem.optional() });

/** The polling interval, unless Retry-After is longer. */
export const usualPauseMs = (round: number) => Math.min(250 * 2 ** round, 20_000);

/** The requests and pauses of one order, which all share one deadline. */
export class OrderRequests {
  readonly #post: Post;
  readonly #deadline = Date.now() + orderTimeoutMs;

  constructor(post: Post) {
    this.#post = post;
  }

  async post(url: string, payload?: object): Promise<AcmeResponse> {
    this.#allow(0);
    return this.#post(url, payload);
  }

  async pause(ms: number): Promise<void> {
    this.#allow(ms);
    await sleep(ms);
  }

  async withRetries<Result>(step: () => Promise<Result>): Promise<Result> {
    for (let outages = 0; ; outages++) {
      try {
        return await step();
      } catch (error) {
        if (!(error instanceof AcmeError) || error.kind === 'refused' || outages >= mostRetries) throw error;
        await this.pause(Math.max(error.retryAfterMs, usualPauseMs(outages)));
      }
    }
  }

  read(url: string): Promise<AcmeResponse> {
    return this.withRetries(() => this.post(url));
  }

  /** Gives the resource once it has another status. Heeds Retry-After. */
  async pollWhile(status: string, url: string, askedMs = 0): Promise<unknown> {
    for (let [round, waitMs] = [0, askedMs]; ; round++) {
      await this.pause(waitMs);
      const answer = await this.read(url);
      if (resource.parse(answer.data).status !== status) return answer.data;
      waitMs = Math.max(retryAfterOf(answer), usualPauseMs(round));
    }
  }

  #allow(waitMs: number): void {
    if (Date.now() + waitMs > this.#deadline)
      throw new AcmeError('limited', { detail: 'it takes more than an hour over the order' }, waitMs);
  }
}
