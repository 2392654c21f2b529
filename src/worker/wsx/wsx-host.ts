import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { WebSocketServer } from 'ws';
import type { SessionOrder } from '../../../machines/effects.ts';
import type { WsxProgramSettings } from '../../contracts/settings/site-settings.ts';
import type { WorkerSettings } from '../../contracts/worker.ts';
import { messageOf } from '../../os/failure.ts';
import { checkStartable } from '../check-startable.ts';
import { findScript } from '../find-script.ts';
import type { Employer, Host } from '../host.ts';
import { Refusal } from '../refusal.ts';
import { logProblem } from '../site-log.ts';
import { speakHttp } from '../speak-http.ts';
import { startScript } from '../start-script.ts';
import { variablesOf } from '../variables-of.ts';
import { allowsOrigin } from './allows-origin.ts';
import { Session } from './session.ts';

const defaults: WsxProgramSettings = { mode: 'line', terminal: false, protocols: [] };

/** Runs a program for each WebSocket. */
export class WsxHost implements Host {
  readonly queued = 0;
  readonly serve = speakHttp(this);
  readonly #sessions = new Map<string, Session>();
  readonly #changed: () => void;
  #settings: WorkerSettings;
  #isAlone = false;

  constructor(settings: WorkerSettings, { changed }: Employer) {
    this.#settings = settings;
    this.#changed = changed;
  }

  get running(): number {
    return this.#sessions.size;
  }

  configure(settings: WorkerSettings): void {
    this.#settings = settings;
  }

  order(session: string, order: SessionOrder): void {
    this.#sessions.get(session)?.obey(order);
  }

  hangUp(): void {
    for (const session of this.#sessions.values()) session.obey('goAway');
  }

  carryOnAlone(): void {
    this.#isAlone = true;
    for (const session of this.#sessions.values()) session.carryOnAlone();
  }

  request(request: IncomingMessage): void {
    const { label } = findScript(request, 'wsx', this.#settings);
    throw new Refusal(426, `${label} was asked for under /wsx/ without a WebSocket upgrade`);
  }

  upgrade(request: IncomingMessage, socket: Socket, head: Buffer): void {
    const { limits, wsx } = this.#settings;
    const { origin, host, upgrade } = request.headers;
    if (upgrade?.toLowerCase() !== 'websocket') this.request(request);
    const script = findScript(request, 'wsx', this.#settings);
    const { mode, terminal, origins, protocols } = (Object.hasOwn(wsx, script.name) && wsx[script.name]) || defaults;
    if (!allowsOrigin(origin, `${request.headers['x-jsite-scheme']}://${host}`, origins)) {
      const fix = `to allow it, add it to origins under [wsx."${script.name}"] in site.toml`;
      throw new Refusal(403, `${script.label} was not run for a page of ${origin}: ${fix}`);
    }
    if (this.running >= limits.wsx_sessions) {
      throw new Refusal(503, `${script.label} was not run: wsx_sessions (${limits.wsx_sessions}) is used up`);
    }
    checkStartable(script);

    const handshake = new WebSocketServer({
      noServer: true,
      clientTracking: false,
      autoPong: false,
      maxPayload: limits.wsx_message,
      handleProtocols: (offered) => [...offered].find((protocol) => protocols.includes(protocol)) ?? false,
    });
    handshake.on('wsClientError', (error) => {
      throw new Refusal(400, `${script.label} was not run for a bad handshake: ${error.message}`);
    });
    handshake.handleUpgrade(request, socket, head, (client) => {
      const env = variablesOf(request, script, this.#settings);
      if (client.protocol) env.WEBSOCKET_PROTOCOL = client.protocol;
      try {
        const program = startScript(script, limits, { env, stdin: 'pipe', stdout: terminal ? 'terminal' : 'pipe' });
        const id = randomUUID();
        const session = new Session({ id, client, socket, program, script, mode, limits });
        this.#sessions.set(id, session);
        if (this.#isAlone) session.carryOnAlone();
        session.ended.then(() => {
          this.#sessions.delete(id);
          this.#changed();
        });
        this.#changed();
      } catch (error) {
        logProblem(`${messageOf(error)} (closed with 1011)`);
        client.on('error', () => {}).close(1011);
      }
    });
  }
}
