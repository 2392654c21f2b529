import { closeSync, existsSync, lstatSync, openSync, renameSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { codeOf, Failure } from '../../errors/failure.ts';
import { isListening } from '../../os/bound-socket.ts';
import { poll } from '../../os/poll.ts';
import type { Layout } from '../../storage/layout.ts';
import { replaceLink } from '../../storage/replace.ts';
import { Child } from '../children/child.ts';
import type { Generation } from '../planning/generation.ts';
import { isServed } from './ask-generation.ts';
import { complaintsFromNow } from './complaints.ts';
import { waitsForAddress } from './master-state.ts';

interface Start {
  layout: Layout;
  /** The descriptors that it is to listen on. */
  sockets: number[];
  signal: AbortSignal;
  onSpawn(pid: number): void;
  /** Ends the nginx before it. False if there is none. */
  makeWay(): Promise<boolean>;
}

const startLimitMs = 120_000;

/** Then the socket on which nginx would confirm it has gone as well, and waiting would only hold the repair up. */
export const isDeleted = ({ configFile }: Generation) => !existsSync(configFile);
export const deleted = 'the run folder was deleted while nginx was loading its configuration';

export const pointAt = ({ configFile }: Generation, { nginxConfig }: Layout) => replaceLink(nginxConfig, configFile);

function spawnMaster(generation: Generation, { layout, sockets }: Start): Child {
  pointAt(generation, layout);
  const log = openSync(layout.nginxLog, 'a', 0o640);
  // With no pipe to the supervisor, it serves on if that is killed.
  const master = new Child('nginx', {
    command: [...generation.command, '-g', 'daemon off;'],
    env: { TZ: process.env.TZ, NGINX: sockets.map((_, index) => `${3 + index};`).join('') },
    stdio: ['ignore', 'ignore', log, ...sockets],
  });
  closeSync(log);
  return master;
}

/** Moves the files that a new master makes out of its way. The function that it returns restores or deletes them. */
function setAside(paths: string[]): (restore: boolean) => void {
  const moved = paths.filter((path) => existsSync(path));
  for (const path of moved) renameSync(path, `${path}.old`);
  return (restore) => {
    for (const path of moved.splice(0).filter((each) => existsSync(`${each}.old`))) {
      if (restore) renameSync(`${path}.old`, path);
      else rmSync(`${path}.old`);
    }
  };
}

/** A killed master leaves its Unix sockets behind. */
function removeIfDead(path: string): Promise<unknown> {
  return new Promise((resolve) => {
    const socket = connect(path, () => socket.destroy()).on('close', resolve);
    socket.on('error', (error) => {
      const isSocket = codeOf(error) === 'ECONNREFUSED' && lstatSync(path, { throwIfNoEntry: false })?.isSocket();
      if (isSocket) rmSync(path, { force: true });
    });
  });
}

/** nginx binds what root's own site.cfg adds by itself, and tries for 2.5 s. The nginx before it may have that still. */
async function freeRootsAddresses({ rootsSockets }: Generation, { makeWay }: Start): Promise<void> {
  await makeWay();
  await Promise.all(rootsSockets.map(removeIfDead));
}

/** Resolves once a new nginx serves that generation. Otherwise nothing is left of it, and the error says why. */
export async function startMaster(generation: Generation, start: Start): Promise<Child> {
  const { layout, signal } = start;
  const complaintOf = complaintsFromNow(layout.nginxLog);
  const settleFiles = setAside([generation.socket, layout.nginxPidFile]);
  const asking = new AbortController();
  let master: Child | undefined;
  const giveUp = () => {
    master?.kill();
    settleFiles(true);
  };
  // At once, since the next start may follow in the same tick.
  signal.addEventListener('abort', giveUp);
  try {
    master = spawnMaster(generation, start);
    const { pid } = master;
    if (pid === undefined) throw new Failure(`nginx did not start: ${generation.command[0]} could not be run.`);
    start.onSpawn(pid);
    let exit: string | undefined;
    void master.exited.then(({ reason }) => {
      exit = reason;
    });
    let answers = false;
    // Apart, since an nginx that waits for an address lets a question hang for as long as it tries.
    void poll(() => isServed(generation), startLimitMs, asking.signal).then(
      (served) => {
        answers = served;
      },
      () => {},
    );
    const serves = async () => {
      if (isDeleted(generation)) throw new Failure(deleted);
      if (exit) throw new Failure(complaintOf(pid) ?? `nginx did not start: ${exit}. See ${layout.nginxLog}.`);
      if (waitsForAddress(pid, generation, layout)) await freeRootsAddresses(generation, start);
      return answers;
    };
    if (!(await poll(serves, startLimitMs, signal))) throw new Failure('nginx did not start in time');
    // nginx carries on without a socket on which it cannot listen.
    if (!start.sockets.every(isListening))
      throw new Failure('Another program took one of the ports while nginx started. "ss -ltnp" names it.');
    signal.throwIfAborted();
    settleFiles(false);
    return master;
  } catch (error) {
    giveUp();
    await master?.exited;
    throw error;
  } finally {
    asking.abort();
    signal.removeEventListener('abort', giveUp);
  }
}
