import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { WebSocketServer } from 'ws';
import type { SessionOrder } from '../../../machines/effects.ts';
import { messageOf } from '../../errors/failure.ts';
import type { WsxProgramSettings } from '../../settings/site-settings.ts';
import { checkStartable } from '../check-startable.ts';
import { findScript } from '../find-script.ts';
import type { Host, WorkerLink } from '../host.ts';
import { HttpError } from '../http-error.ts';
import { logProblem } from '../site-log.ts';
import type { Variables } from '../spawn/program.ts';
import { speakHttp } from '../speak-http.ts';
import { startScript } from '../start-script.ts';
import { variablesOf, variablesOfScript } from '../variables-of.ts';
import { allowsOrigin } from './allows-origin.ts';
import { Room, type RoomParts } from './room.ts';
import type { Run } from './run.ts';
import { Session } from './session.ts';

const defaults: WsxProgramSettings = { mode: 'line', terminal: false, protocols: [] };

/** Runs a program for each WebSocket, or for each room. */
export class WsxHost implements Host {
  readonly queued = 0;
  readonly serve = speakHttp(this);
  readonly #runs = new Map<string, Run>();
  readonly #rooms = new Set<Room>();
  /** The newest room at each address. An older one may still be ending. */
  readonly #roomAt = new Map<string, Room>();
  readonly #worker: WorkerLink;
  #isAlone = false;

  constructor(worker: WorkerLink) {
    this.#worker = worker;
  }

  get running(): number {
    let places = this.#runs.size - this.#rooms.size;
    for (const room of this.#rooms) places += room.places;
    return places;
  }

  order(session: string, order: SessionOrder): void {
    this.#runs.get(session)?.obey(order);
  }

  hangUp(): void {
    for (const run of this.#runs.values()) run.obey('goAway');
  }

  carryOnAlone(): void {
    this.#isAlone = true;
    for (const run of this.#runs.values()) run.superviseAlone();
  }

  request(request: IncomingMessage): void {
    const { label } = findScript(request, 'wsx', this.#worker.settings);
    throw new HttpError(426, `${label} was asked for under /wsx/ without a WebSocket upgrade`);
  }

  upgrade(request: IncomingMessage, socket: Socket, head: Buffer): void {
    const { settings } = this.#worker;
    const { limits, wsx } = settings;
    const { origin, host, upgrade } = request.headers;
    if (upgrade?.toLowerCase() !== 'websocket') this.request(request);
    const script = findScript(request, 'wsx', settings);
    const { mode, share, terminal, origins, protocols } =
      (Object.hasOwn(wsx, script.name) && wsx[script.name]) || defaults;
    if (!allowsOrigin(origin, `${request.headers['x-jsite-scheme']}://${host}`, origins)) {
      const fix = `to allow it, add it to origins under [wsx."${script.name}"] in site.toml`;
      throw new HttpError(403, `${script.label} was not run for a page of ${origin}: ${fix}`);
    }
    if (this.running >= limits.wsx_sessions) {
      throw new HttpError(503, `${script.label} was not run: wsx_sessions (${limits.wsx_sessions}) is used up`);
    }
    const address = `${share} ${script.scriptName}${script.pathInfo}`;
    const known = this.#roomAt.get(address);
    const room = known?.isOpen ? known : undefined;
    if (room?.isSwamped) throw new HttpError(503, `${script.label} took no new member: it does not read its input`);
    if (!room) checkStartable(script);

    const handshake = new WebSocketServer({
      noServer: true,
      clientTracking: false,
      autoPong: false,
      maxPayload: limits.wsx_message,
      handleProtocols: (offered) => [...offered].find((protocol) => protocols.includes(protocol)) ?? false,
    });
    handshake.on('wsClientError', (error) => {
      throw new HttpError(400, `${script.label} was not run for a bad handshake: ${error.message}`);
    });
    handshake.handleUpgrade(request, socket, head, (client) => {
      const start = (env: Variables) => ({
        id: randomUUID(),
        program: startScript(script, limits, { env, stdin: 'pipe', stdout: terminal ? 'terminal' : 'pipe' }),
        script,
        limits,
      });
      // The site's own variables are in the room's environment, and need not come again with each member.
      const env = variablesOf(request, script, share ? { ...settings, env: {} } : settings);
      if (client.protocol) env.set('WEBSOCKET_PROTOCOL', client.protocol);
      try {
        if (share) {
          const host = room ?? this.#openRoom(address, { ...start(variablesOfScript(script, settings)), share });
          host.join({ client, socket }, Object.fromEntries(env), limits);
        } else {
          const started = start(env);
          this.#keep(started.id, new Session({ client, socket, mode, ...started }));
        }
        this.#worker.changed();
      } catch (error) {
        logProblem(`${messageOf(error)} (closed with 1011)`);
        client.on('error', () => {}).close(1011);
      }
    });
  }

  #openRoom(address: string, parts: RoomParts): Room {
    const room = new Room(parts, this.#worker.changed);
    this.#rooms.add(room);
    this.#roomAt.set(address, room);
    void room.ended.then(() => {
      this.#rooms.delete(room);
      if (this.#roomAt.get(address) === room) this.#roomAt.delete(address);
    });
    this.#keep(parts.id, room);
    return room;
  }

  #keep(id: string, run: Run): void {
    this.#runs.set(id, run);
    if (this.#isAlone) run.superviseAlone();
    void run.ended.then(() => {
      this.#runs.delete(id);
      this.#worker.changed();
    });
  }
}
