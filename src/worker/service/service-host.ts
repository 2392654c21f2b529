import { mkdirSync, openSync } from 'node:fs';
import type { Socket } from 'node:net';
import { dirname, join, resolve } from 'node:path';
import { removeSocket } from '../../contracts/service-role.ts';
import type { ServiceRole, WorkerSettings } from '../../contracts/worker.ts';
import { messageOf } from '../../os/failure.ts';
import { isExecutable } from '../../os/folders.ts';
import { poll } from '../../os/poll.ts';
import type { Employer, Host } from '../host.ts';
import { logProblem, logStderr } from '../site-log.ts';
import { describeExit } from '../spawn/program.ts';
import { spawnProgram, withLimits } from '../spawn/spawn-program.ts';
import { answers, relay, turnAway } from './relay.ts';

function findProgram(name: string, { home, binFolder, env }: WorkerSettings): string {
  const folders = [binFolder, ...(env.PATH ?? '').split(':')];
  const places = name.includes('/') ? [name] : folders.map((folder) => join(folder, name));
  const file = places.map((place) => resolve(home, place)).find(isExecutable);
  if (!file)
    throw new Error(`"${name}" is no executable file in the home, site.bin or PATH. Mend its command, or run chmod +x`);
  return file;
}

/** Runs one service for the worker's whole life, and relays connections to it. */
export class ServiceHost implements Host {
  readonly ready: Promise<void>;
  readonly running = 0;
  readonly queued = 0;
  readonly #role: ServiceRole;
  readonly #employer: Employer;
  readonly #webSockets = new Set<Socket>();
  #settings: WorkerSettings;
  #open = 0;

  constructor(role: ServiceRole, settings: WorkerSettings, employer: Employer) {
    this.#role = role;
    this.#settings = settings;
    this.#employer = employer;
    this.ready = new Promise((ready) => {
      this.#start().then(ready, (error) => employer.fail(`the service could not be started: ${messageOf(error)}`));
    });
  }

  get endless(): number {
    return this.#webSockets.size;
  }

  get politeWaitMs(): number {
    return this.#settings.limits.grace * 1000;
  }

  configure(settings: WorkerSettings): void {
    this.#settings = settings;
  }

  serve(socket: Socket): void {
    const { key, limits } = this.#settings;
    this.#open++;
    socket.on('close', () => {
      this.#open--;
      this.#webSockets.delete(socket);
    });
    if (this.#open > limits.service_connections) {
      logProblem(
        `service ${this.#role.name} has used up service_connections (${limits.service_connections}) (answered 503)`,
      );
      turnAway(socket, 503);
      return;
    }
    void relay(socket, this.#role.socket, key, (news) => {
      // If it has died, its exit comes first and says more.
      if (news === 'unreachable') setTimeout(() => this.#employer.fail('the service stopped listening'), 500);
      else if (!socket.destroyed) this.#webSockets.add(socket);
      this.#employer.changed();
    });
  }

  hangUp(): void {
    for (const socket of this.#webSockets) socket.destroy();
  }

  async #start(): Promise<void> {
    const { name, command, path, socket } = this.#role;
    const { home, env, limits } = this.#settings;
    const [program, ...words] = command;
    mkdirSync(dirname(socket), { mode: 0o700 });
    process.on('exit', () => removeSocket(this.#role));
    const { stdout, stderr, exited } = spawnProgram({
      command: withLimits([findProgram(program, this.#settings), ...words], limits),
      cwd: home,
      env: { ...env, SOCKET: socket },
      stdin: openSync('/dev/null', 'r'),
      stdout: 'patient',
    });
    for (const output of [stdout, stderr]) logStderr(`service ${name}`, output);
    // Its last words are read first.
    void exited.then((exit) => setTimeout(() => this.#employer.fail(`the service ${describeExit(exit)}`), 10));
    await poll(() => answers(socket, path), Number.POSITIVE_INFINITY);
  }
}
