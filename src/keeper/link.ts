import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import type { FromKeeper, StartMessage, ToKeeper } from '../contracts/keeper.ts';
import { messageOf } from '../errors/failure.ts';
import { type ChannelEnd, parentChannel, sendOn } from '../ipc/node-channel.ts';
import type { SocketHandle } from '../os/internals.ts';
import { poll } from '../os/poll.ts';
import { isAlive, readProcess, sendSignal } from '../os/processes.ts';

/** The keeper's end of one supervisor. */
export interface Link {
  /** Dropped if the supervisor has gone. */
  send(message: FromKeeper | StartMessage): void;
  onMessage(take: (message: ToKeeper, socket?: SocketHandle) => unknown): void;
  kill(): void;
  /** Settles after its last message. */
  ended: Promise<{ how: string; wasKilled: boolean }>;
}

const talkTo = (peer: ChannelEnd | undefined): Pick<Link, 'send' | 'onMessage'> => ({
  send: (message) => sendOn(peer, message),
  onMessage: (take) => peer?.on('message', take),
});

export function childLink(start: () => ChildProcess): Link {
  let child: ChildProcess | undefined;
  async function run(): Link['ended'] {
    try {
      child = start();
      const [code, signal] = await once(child, 'close');
      return { how: signal ? `was killed by ${signal}` : `exited with code ${code}`, wasKilled: signal === 'SIGKILL' };
    } catch (error) {
      return { how: `could not be started: ${messageOf(error)}`, wasKilled: false };
    }
  }
  const ended = run();
  return { ...talkTo(child), kill: () => child?.kill('SIGKILL'), ended };
}

/** The supervisor that started this keeper in place of a killed one. */
export function parentLink(): Link {
  const parent = readProcess(process.ppid);
  const isGone = () => !parent || !isAlive(parent);
  const disconnected = process.connected ? once(process, 'disconnect') : Promise.resolve();
  return {
    ...talkTo(parentChannel),
    kill: () => parent && !isGone() && sendSignal(parent.pid, 'SIGKILL'),
    ended: disconnected.then(() => poll(isGone, 5000)).then(() => ({ how: 'died', wasKilled: true })),
  };
}

const askEveryMs = 500;
/** Counted in questions and not by the clock, so that a stall of the whole machine is not blamed on the supervisor. */
const unansweredAllowed = { loading: 120, afterwards: 20 };

/** Tells, once, that a supervisor has not answered for 10 s, or for a minute while it loads. */
export function watchAnswers(link: Link, fault: (reason: string) => void): void {
  let left = unansweredAllowed.loading;
  link.onMessage(() => {
    left = unansweredAllowed.afterwards;
  });
  const timer = setInterval(() => {
    if (--left > 0) return link.send({ type: 'ping' });
    clearInterval(timer);
    fault('The supervisor stopped answering');
  }, askEveryMs);
  void link.ended.then(() => clearInterval(timer));
}
