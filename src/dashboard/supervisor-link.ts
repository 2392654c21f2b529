import type { ServerResponse } from 'node:http';
import type { Answer, DashboardCommand, DashboardReport } from '../contracts/dashboard-server.ts';
import { tellParent } from '../ipc/json-lines.ts';
import { writeOrDrop } from '../ipc/write-or-drop.ts';

export type Question = { type: 'watch' | 'metrics' | 'reload' } | { type: 'kill'; actor: string };

const frameOf = (json: string) => `data: ${json}\n\n`;

/** Asks the supervisor, and passes its news on to the viewers. */
export class SupervisorLink {
  readonly #asked = new Map<number, (answer: Answer) => void>();
  /** Whether each has had its first message, from which the news go on. */
  readonly #viewers = new Map<ServerResponse, boolean>();
  #lastId = 0;

  /** By a callback, since news that follow an answer at once would overtake a promise. */
  ask(question: Question, take: (answer: Answer) => void): void {
    this.#asked.set(++this.#lastId, take);
    tellParent<DashboardReport>({ ...question, id: this.#lastId });
  }

  addViewer(viewer: ServerResponse): void {
    this.#viewers.set(viewer, false);
    viewer.on('close', () => {
      this.#viewers.delete(viewer);
      if (this.#viewers.size === 0) tellParent<DashboardReport>({ type: 'unwatch' });
    });
    this.ask({ type: 'watch' }, ({ text }) => {
      if (this.#viewers.has(viewer)) this.#viewers.set(viewer, true);
      writeOrDrop(viewer, frameOf(text));
    });
  }

  take(command: Exclude<DashboardCommand, { type: 'serve' }>): void {
    if (command.type === 'answer') {
      this.#asked.get(command.id)?.(command);
      this.#asked.delete(command.id);
      return;
    }
    const frame = frameOf(JSON.stringify(command.message));
    for (const [viewer, hasBegun] of this.#viewers) if (hasBegun) writeOrDrop(viewer, frame);
  }
}
