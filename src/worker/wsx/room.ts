import type { Limits } from '../../settings/limits.ts';
import { logProblem } from '../site-log.ts';
import { describeExit, type Exit } from '../spawn/program.ts';
import { backlogBytes, Members } from './members.ts';
import { RoomOutput } from './room-output.ts';
import { type RoomProtocol, roomProtocols, type Share } from './room-protocols.ts';
import { Run, type RunParts } from './run.ts';
import { type Connection, watchClient } from './watch-client.ts';

/** A crowd that comes or goes is told to the supervisor in one report. */
const countEveryMs = 50;

export type RoomParts = RunParts & { share: Share };

/** Joins many WebSockets to one program. */
export class Room extends Run<RoomParts> {
  readonly ended: Promise<void>;
  readonly #connectionClosed: () => void;
  readonly #protocol: RoomProtocol;
  readonly #members: Members;
  readonly #output: RoomOutput;
  /** With those of former members, until they have closed. */
  readonly #clients = new Map<Connection['client'], Promise<unknown>>();
  #isOpen = true;
  #joined = 0;
  #nextCount: NodeJS.Timeout | undefined;

  constructor(parts: RoomParts, connectionClosed: () => void) {
    super(parts, 0);
    const { id, program, script, limits } = parts;
    this.#connectionClosed = connectionClosed;
    this.#protocol = roomProtocols[parts.share];
    this.#members = new Members({
      left: (member) => this.#left(member),
      fellBehind: () => logProblem(`${script.label} lost a member, who fell too far behind (closed with 1008)`),
    });
    this.#output = new RoomOutput(program, this.#members, this.#protocol, script.label, limits.wsx_message);

    const listen = () => {
      for (const client of this.#clients.keys()) client.resume();
    };
    program.stdin?.on('drain', listen).on('close', listen);
    const exited = program.exited.then(async (exit) => {
      this.#isOpen = false;
      this.report({ type: 'sessionExited', id });
      await this.#output.finish();
      this.#close(exit);
      await Promise.all(this.#clients.values());
    });
    this.ended = Promise.all([exited, program.group.emptied]).then(() => {
      program.stdin?.destroy();
      this.report({ type: 'sessionEnded', id });
    });
  }

  /** False once its program has exited or its last member has left. */
  get isOpen(): boolean {
    return this.#isOpen;
  }

  /** A program that outlives its members takes up one place, as a session's does. */
  get places(): number {
    return Math.max(this.#clients.size, 1);
  }

  /** Whether the program has left so much unread that newcomers would only add to it. */
  get isSwamped(): boolean {
    return (this.parts.program.stdin?.writableLength ?? 0) > backlogBytes;
  }

  join(member: Connection, env: Record<string, string>, limits: Limits): void {
    const { client, socket } = member;
    const id = this.#members.add(member);
    const closed = new Promise((resolve) => client.on('close', resolve)).then(() => {
      this.#members.remove(id);
      this.#clients.delete(client);
      this.#connectionClosed();
    });
    this.#clients.set(client, closed);
    watchClient(member, this.parts.script.label, limits, () => this.#members.remove(id));
    client.on('message', (message: Buffer, isBinary) => {
      if (!this.#members.has(id)) return;
      this.feed(this.#protocol.sent(id, message, isBinary));
      if (this.parts.program.stdin?.writableNeedDrain) client.pause();
    });
    socket.on('drain', () => this.#output.pace());
    this.feed(this.#protocol.opened(id, env));
    this.#joined++;
    this.#membersChanged();
  }

  protected goAway(): void {
    this.#members.removeAll(1001);
  }

  protected dropConnections(): void {
    for (const client of this.#clients.keys()) client.terminate();
  }

  #membersChanged(): void {
    this.#nextCount ??= setTimeout(() => this.#count(), countEveryMs);
    this.#output.pace();
  }

  #count(): void {
    this.report({ type: 'roomChanged', id: this.parts.id, members: this.#members.size, joined: this.#joined });
    clearTimeout(this.#nextCount);
    [this.#nextCount, this.#joined] = [undefined, 0];
  }

  #left(member: number): void {
    this.feed(this.#protocol.closed(member));
    this.#membersChanged();
    if (this.#members.size > 0) return;
    this.#isOpen = false;
    this.#count();
    this.disconnect();
  }

  #close(exit: Exit): void {
    if (this.#members.size > 0 && exit.code !== 0)
      logProblem(`${this.parts.script.label} ${describeExit(exit)} (closed with 1011)`);
    this.#members.removeAll(exit.code === 0 ? 1000 : 1011);
  }
}
