import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import type { KeeperOrder, SupervisorNews } from '../../machines/keeper.ts';
import type { Outcome, SupervisorCommand } from '../contracts/control.ts';
import {
  type Handoff,
  type KeeperConfig,
  type Signal,
  type StartMessage,
  supervisorFile,
  type ToKeeper,
} from '../contracts/keeper.ts';
import type { Installation } from '../contracts/options.ts';
import type { ProcessStatus } from '../contracts/status.ts';
import { withoutIoUring } from '../os/id-calls.ts';
import type { SocketHandle } from '../os/internals.ts';
import { childLink, type Link, parentLink, watchAnswers } from './link.ts';

/** Starts one supervisor after another, and keeps what passes from each to the next. */
export class Supervisors {
  /** Whether the last one found another jsite running. */
  lostRace = false;
  /** Whether the last one ended by itself before it had served. */
  cannotStart = false;
  readonly #config: KeeperConfig;
  readonly #onServing: (outcome: Outcome | undefined) => void;
  readonly #sockets = new Map<string, SocketHandle>();
  #handoff: Handoff | undefined;
  /** The last that served, and the one that an upgrade is to try. */
  #installation: Installation;
  #upgrade: Installation | undefined;
  #status: ProcessStatus = { state: 'starting', pid: process.pid, restarts: 0, reason: null, nextTry: null };
  #link: Link | undefined;

  constructor(config: KeeperConfig, onServing: (outcome: Outcome | undefined) => void) {
    this.#config = config;
    this.#installation = config.installation;
    this.#onServing = onServing;
  }

  report(keeper: ProcessStatus): void {
    this.#status = keeper;
    this.#link?.send({ type: 'status', keeper });
  }

  launch(isUpgrade: boolean, emit: (news: SupervisorNews) => void): (order: KeeperOrder) => void {
    const installation = (isUpgrade && this.#upgrade) || this.#installation;
    const link = this.#config.adopt && !this.#link ? parentLink() : this.#start(installation);
    this.#link = link;
    let hasServed = false;
    let lastWords: Extract<ToKeeper, { type: 'ended' }> | undefined;
    link.onMessage((message, socket) => {
      switch (message.type) {
        case 'ping':
          return link.send({ type: 'pong' });
        case 'hold':
          this.#release([message.name]);
          return socket && this.#sockets.set(message.name, socket);
        case 'release':
          return this.#release(message.names);
        case 'serving':
          hasServed = true;
          this.#handoff = message.bequest;
          this.#installation = installation;
          emit({ type: 'SERVING' });
          return this.#onServing(message.outcome);
        case 'leaving':
          this.#upgrade = message.upgrade;
          return emit({ type: 'LEAVING', isUpgrade: message.upgrade !== undefined });
        case 'quitting':
          return emit({ type: 'QUITTING' });
        case 'ended':
          lastWords = message;
      }
    });
    watchAnswers(link, (reason) => emit({ type: 'FAULTY', reason }));
    void link.ended.then(({ how, wasKilled }) => {
      this.lostRace = lastWords?.leaving === true;
      this.cannotStart = !hasServed && !wasKilled;
      const reason = lastWords ? (lastWords.error ?? null) : `The supervisor ${how}`;
      emit({ type: 'EXITED', reason, isTidy: lastWords?.hasLeft === false, wasKilled });
    });
    return (order) =>
      order.type === 'KILL' ? link.kill() : link.send({ type: 'signal', signal: order.signal as Signal });
  }

  async clearUp(): Promise<void> {
    // A socket keeps the run root mounted.
    this.#release([...this.#sockets.keys()]);
    if (this.lostRace) return;
    const child = this.#spawn(this.#installation);
    child.send({ name: 'cleanUp', options: this.#config.options } satisfies SupervisorCommand);
    await once(child, 'exit');
  }

  #start(installation: Installation): Link {
    const { options, foreground } = this.#config;
    const link = childLink(() => this.#spawn(installation));
    const [keeper, bequest, sockets] = [this.#status, this.#handoff, [...this.#sockets.keys()]];
    link.send({ name: 'serve', options, foreground, keeper, bequest, sockets } satisfies StartMessage);
    return link;
  }

  /** In a session of its own, so that Ctrl-C reaches it once, by way of the keeper. */
  #spawn({ node, folder }: Installation) {
    const output = this.#config.foreground ? 'inherit' : 'ignore';
    return spawn(node, [join(folder, supervisorFile)], {
      detached: true,
      env: { ...process.env, ...withoutIoUring },
      stdio: ['ignore', output, output, 'ipc', ...[...this.#sockets.values()].map(({ fd }) => fd)],
    });
  }

  #release(names: string[]): void {
    for (const name of names) {
      this.#sockets.get(name)?.close();
      this.#sockets.delete(name);
    }
  }
}
