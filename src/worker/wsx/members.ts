import type { Connection } from './watch-client.ts';

/** How far a member may fall behind. */
export const backlogBytes = 4 * 1024 * 1024;

interface Listener {
  /** It hears and says nothing more, though its connection may take a while to close. */
  left(id: number): void;
  fellBehind(id: number): void;
}

interface Member extends Connection {
  /** The largest write since it last had nothing waiting. That one is no backlog, as a message may be larger than the limit. */
  largestWrite: number;
}

/** Those who are in a room. */
export class Members {
  readonly #present = new Map<number, Member>();
  readonly #listener: Listener;
  #lastId = 0;

  constructor(listener: Listener) {
    this.#listener = listener;
  }

  get size(): number {
    return this.#present.size;
  }

  /** Whether even the fastest has output waiting. */
  get areAllBehind(): boolean {
    for (const { socket } of this.#present.values()) if (!socket.writableNeedDrain) return false;
    return this.size > 0;
  }

  has(id: number): boolean {
    return this.#present.has(id);
  }

  add(member: Connection): number {
    this.#present.set(++this.#lastId, { ...member, largestWrite: 0 });
    return this.#lastId;
  }

  /** To one, or to all. They share the bytes, so a broadcast costs no copies. */
  send(frames: Buffer, to?: number): void {
    for (const id of to === undefined ? this.#present.keys() : [to]) {
      const member = this.#present.get(id);
      if (!member || member.client.readyState !== member.client.OPEN) continue;
      const waiting = member.socket.writableLength;
      if (waiting - member.largestWrite <= backlogBytes) {
        member.largestWrite = Math.max(waiting > 0 ? member.largestWrite : 0, frames.length);
        member.socket.write(frames);
      } else {
        this.#listener.fellBehind(id);
        this.remove(id, 1008);
      }
    }
  }

  /** With no code, the connection is closing already. */
  remove(id: number, closeCode?: number): void {
    const member = this.#present.get(id);
    if (!member) return;
    this.#present.delete(id);
    if (closeCode) member.client.close(closeCode);
    member.client.resume();
    this.#listener.left(id);
  }

  removeAll(closeCode: number): void {
    for (const id of this.#present.keys()) this.remove(id, closeCode);
  }
}
