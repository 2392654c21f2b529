import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import type { Options } from '../../contracts/options.ts';
import { codeOf, Failure } from '../../os/failure.ts';
import type { Controls } from '../controls.ts';
import { Feed } from './feed.ts';
import { answer, refusalOf, route } from './routes.ts';

/** Of connections that have not shown the token. Beyond it the oldest goes, so that idle ones lock nobody out. */
const mostStrangers = 64;

interface Listener {
  server: Server;
  port: number;
  /** It ends with its listener, since anybody may take the port next and be sent the token by an open page. */
  token: string;
}

function close(listener: Listener | undefined): void {
  listener?.server.close();
  listener?.server.closeAllConnections();
}

/** The dashboard's listener, changed in two steps so that a failed reload changes nothing. */
export class Dashboard {
  readonly #controls: () => Controls;
  readonly #strangers = new Set<Socket>();
  #current: Listener | undefined;
  #candidate: Listener | undefined;
  #feed: Feed | undefined;

  constructor(controls: () => Controls) {
    this.#controls = controls;
  }

  get url(): string | undefined {
    return this.#current && `http://127.0.0.1:${this.#current.port}/?token=${this.#current.token}`;
  }

  async prepare({ dashboard: port = 'off' }: Options): Promise<void> {
    if (port === 'off' || (this.#current && [0, this.#current.port].includes(port))) return;
    const token = randomBytes(24).toString('hex');
    const server = createServer((request, response) => this.#take(request, response, token));
    server.on('connection', (socket) => this.#greet(socket));
    await once(server.listen(port, '127.0.0.1'), 'listening').catch((error) => {
      throw new Failure(
        `The dashboard cannot listen on 127.0.0.1:${port} (${codeOf(error)}). Give --dashboard another port, or none.`,
      );
    });
    this.#candidate = { server: server.on('error', () => {}), port: (server.address() as AddressInfo).port, token };
  }

  /** Returns its URL, if it is on. */
  commit({ dashboard = 'off' }: Options): string | undefined {
    if (dashboard === 'off' || this.#candidate) {
      close(this.#current);
      this.#feed?.close();
      [this.#current, this.#candidate] = [this.#candidate, undefined];
      this.#feed = this.#current && new Feed(this.#controls());
    }
    return this.url;
  }

  dropCandidate(): void {
    close(this.#candidate);
    this.#candidate = undefined;
  }

  #greet(socket: Socket): void {
    this.#strangers.add(socket.on('close', () => this.#strangers.delete(socket)));
    const [oldest] = this.#strangers;
    if (oldest && this.#strangers.size > mostStrangers && this.#strangers.delete(oldest)) oldest.destroy();
  }

  #take(request: IncomingMessage, response: ServerResponse, token: string): void {
    const [path, search] = (request.url ?? '').split('?');
    const query = new URLSearchParams(search);
    response
      .setHeader('Cache-Control', 'no-store')
      .setHeader('Referrer-Policy', 'same-origin')
      .setHeader('X-Content-Type-Options', 'nosniff');
    const refusal = refusalOf(request, query, token);
    if (refusal) answer(response, ...refusal, { Connection: 'close', 'WWW-Authenticate': 'Bearer' });
    else if (this.#feed) {
      this.#strangers.delete(request.socket);
      route(`${request.method} ${path}`, query, response, this.#controls(), this.#feed);
    } else answer(response, 503, 'jsite is starting.');
  }
}
