import type { Socket } from 'node:net';
import { basename } from 'node:path';
import type { PoolKind } from '../../../machines/effects.ts';
import type { Tenant } from '../../contracts/tenant.ts';
import { errorPages } from '../../wording/error-page.ts';
import type { Clerk } from '../clerk.ts';
import type { Metrics } from '../inspect/metrics.ts';
import type { Backend } from './backend.ts';
import type { Screen } from './gate.ts';

const page = errorPages[404] ?? '';
const answer = `HTTP/1.1 404 Not Found\r\nContent-Type: text/html\r\nContent-Length: ${page.length}\r\nConnection: close\r\n\r\n${page}`;
const longestStayMs = 30_000;
const tellAgainAfterMs = 60_000;

/** Answers in a worker's place for a tenant that was read without a bin folder, for as long as it has none. */
export class NoPrograms implements Screen {
  readonly #backend: Backend;
  readonly #kind: PoolKind;
  readonly #clerk: Clerk;
  readonly #metrics: Metrics;
  /** The reading of the tenant that has turned out to be out of date. */
  #outdated: Tenant | undefined;
  #toldAt = -tellAgainAfterMs;

  constructor(backend: Backend, kind: PoolKind, clerk: Clerk, metrics: Metrics) {
    this.#backend = backend;
    this.#kind = kind;
    this.#clerk = clerk;
    this.#metrics = metrics;
  }

  get mayHold(): boolean {
    const { tenant } = this.#backend;
    return tenant.lacksPrograms === true && tenant !== this.#outdated;
  }

  async holds(): Promise<boolean> {
    const { tenant } = this.#backend;
    const isMissing = await this.#clerk.isMissing(tenant.binFolder);
    if (!isMissing) this.#outdated = tenant;
    return isMissing;
  }

  turnAway(socket: Socket): void {
    const { tenant } = this.#backend;
    // The request is dropped unparsed. nginx would make the answer a 502 if the connection closed while it still sends.
    socket.resume().setTimeout(longestStayMs, () => socket.destroy());
    socket.end(answer);
    if (this.#kind === 'cgi') this.#metrics.countRequests(tenant.name, [[404]]);
    if (performance.now() - this.#toldAt < tellAgainAfterMs) return;
    this.#toldAt = performance.now();
    this.#clerk.log(tenant, [`${basename(tenant.binFolder)} does not exist (answered 404)`]);
  }
}
