import { fork } from 'node:child_process';
import type { FromKeeper, KeeperConfig, Signal, ToKeeper } from '../../contracts/keeper.ts';
import type { ProcessStatus } from '../../contracts/status.ts';
import type { ActorView } from '../../contracts/transitions.ts';
import { installedFile } from '../../installation/installed-file.ts';
import { type ChannelEnd, sendOn } from '../../ipc/node-channel.ts';
import type { SocketHandle } from '../../os/internals.ts';
import { poll } from '../../os/poll.ts';

const missing: ProcessStatus = { state: 'missing', pid: null, restarts: 0, reason: null, nextTry: null };
const timeoutMs = 5000;

/** A supervisor is there to see the keeper's chart only while that is in `alive`. */
const viewOf = ({ state, pid, reason }: ProcessStatus): ActorView => ({
  actor: 'keeper',
  machine: 'keeper',
  site: null,
  state: state === missing.state ? state : `alive.${state}`,
  pid,
  program: null,
  reason,
});

/** The supervisor's end of the keeper. */
class KeeperLink {
  onSignal: (signal: Signal) => void = () => {};
  onLost: () => void = () => {};
  onChange: (from: ActorView) => void = () => {};
  #status = missing;
  #peer: ChannelEnd | undefined;
  #pings = 0;
  #pongs = 0;

  get isThere(): boolean {
    return this.#peer?.connected === true;
  }

  get status(): ProcessStatus {
    return this.isThere ? this.#status : missing;
  }

  get view(): ActorView {
    return viewOf(this.status);
  }

  connect(peer: ChannelEnd, status: ProcessStatus): void {
    [this.#peer, this.#status, this.#pongs] = [peer, status, this.#pings];
    peer.on('disconnect', () => {
      this.onChange(viewOf(this.#status));
      this.onLost();
    });
    peer.on('message', (message: FromKeeper) => {
      if (message.type === 'ping') void this.tell({ type: 'pong' });
      else if (message.type === 'pong') this.#pongs++;
      else if (message.type === 'status') this.#note(message.keeper);
      // One may come in the same tick as the first message, before anything listens.
      else if (message.type === 'signal') setImmediate(() => this.onSignal(message.signal));
    });
  }

  /** Starts a keeper in place of one that was killed. */
  replace(config: Omit<KeeperConfig, 'adopt'>): void {
    const output = config.foreground ? 'inherit' : 'ignore';
    const child = fork(installedFile('keeper.js'), {
      detached: true,
      stdio: ['ignore', output, output, 'ipc'],
      execArgv: [],
    });
    child.on('error', () => {}).send({ ...config, adopt: true } satisfies KeeperConfig);
    this.connect(child, { ...missing, state: 'starting', pid: child.pid ?? null });
  }

  tell(message: ToKeeper, socket?: SocketHandle): Promise<unknown> {
    return sendOn(this.#peer, message, socket);
  }

  /** Whether the keeper has dealt with all that it was told. False if it is gone or frozen. */
  async confirm(): Promise<boolean> {
    const ping = ++this.#pings;
    void this.tell({ type: 'ping' });
    await poll(() => !this.isThere || this.#pongs >= ping, timeoutMs);
    return this.#pongs >= ping;
  }

  #note(status: ProcessStatus): void {
    const from = this.view;
    this.#status = status;
    if (from.state !== this.view.state) this.onChange(from);
  }
}

export const keeper = new KeeperLink();
