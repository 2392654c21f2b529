import type { Socket } from 'node:net';
import {
  type Answer,
  type DashboardCommand,
  type DashboardReport,
  dashboardReport,
} from '../../contracts/dashboard-server.ts';
import type { Options } from '../../contracts/options.ts';
import { messageOf } from '../../errors/failure.ts';
import type { Controls } from '../controls.ts';
import { Helper } from '../helper.ts';
import { Feed } from './feed.ts';
import { type Listener, openListener } from './listener.ts';

/** Of connections that the server has yet to take. Beyond it the oldest goes. */
const mostWaiting = 256;
const lingerMs = 3000;

/**
 * The supervisor's end of the dashboard. It holds the port, so the URL outlasts the server, which runs only while
 * somebody is connected. The port changes in two steps, so that a failed reload changes nothing.
 */
export class Dashboard extends Helper<DashboardCommand, DashboardReport> {
  readonly #controls: () => Controls;
  #current: Listener | undefined;
  #candidate: Listener | undefined;
  #feed: Feed | undefined;
  /** Oldest first. The first is on its way to the server, and stays here for the next if that one dies. */
  readonly #waiting: { socket: Socket; token: string }[] = [];
  /** How many connections the server has. */
  #open = 0;

  constructor(controls: () => Controls) {
    super({ file: 'dashboard.js', check: dashboardReport.parse, longestReport: 2 ** 17, takesSockets: true });
    this.#controls = controls;
  }

  get url(): string | undefined {
    return this.#current && `http://127.0.0.1:${this.#current.port}/?token=${this.#current.token}`;
  }

  async prepare({ dashboard: port = 'off' }: Options): Promise<void> {
    if (port === 'off' || this.#candidate || (this.#current && [0, this.#current.port].includes(port))) return;
    this.#candidate = await openListener(port, (socket, token) => this.#accept(socket, token));
  }

  /** Returns its URL, if it is on. */
  commit({ dashboard = 'off' }: Options): string | undefined {
    if (dashboard === 'off' || this.#candidate) {
      this.#closeCurrent();
      [this.#current, this.#candidate] = [this.#candidate, undefined];
      this.#feed = this.#current && new Feed(this.#controls(), (message) => this.send({ type: 'news', message }));
    }
    return this.url;
  }

  dropCandidate(): void {
    this.#candidate?.close();
    this.#candidate = undefined;
  }

  protected get isNeeded(): boolean {
    return this.#waiting.length > 0 || this.#open > 0;
  }

  protected begin(): void {
    this.#open = 0;
    this.#handOverNext();
  }

  protected take(report: DashboardReport): void {
    if (report.type === 'unwatch') this.#feed?.unwatch();
    else if (report.type === 'closed') {
      this.#open--;
      this.linger(lingerMs);
    } else {
      // The next server counts its questions afresh.
      const asker = this.pid;
      this.#answer(report, (answer) => this.pid === asker && this.send({ type: 'answer', id: report.id, ...answer }));
    }
  }

  protected override lose(): void {
    this.#open = 0;
    this.#feed?.unwatch();
  }

  #answer(question: Extract<DashboardReport, { id: number }>, give: (answer: Answer) => unknown): unknown {
    const say = (status: number, text: string) => give({ status, text });
    const { instance, metrics, reload, kill } = this.#controls();
    if (!this.#feed) return say(503, 'The dashboard is off.');
    if (question.type === 'watch') return say(200, JSON.stringify(this.#feed.watch()));
    if (question.type === 'metrics') {
      return metrics().then(
        (text) => say(200, text),
        (error) => say(500, messageOf(error)),
      );
    }
    if (!instance.configurations.options.chaos) return say(403, 'This needs "jsite --dashboard --chaos".');
    if (question.type === 'kill')
      return kill(question.actor) ? say(200, 'Killed.') : say(404, 'That actor has no process.');
    return reload({
      options: {},
      respond: (reply) => ('error' in reply ? say(409, reply.error) : say(200, 'Reloaded.')),
    });
  }

  #accept(socket: Socket, token: string): void {
    if (token !== this.#current?.token) socket.destroy();
    else if (this.#waiting.push({ socket, token }) === 1) {
      this.#handOverNext();
      this.reconsider();
    } else if (this.#waiting.length > mostWaiting) this.#waiting.splice(1, 1)[0]?.socket.destroy();
  }

  #handOverNext(): void {
    const [next] = this.#waiting;
    if (!next) return;
    this.handOver(next.socket, next.token, (hasArrived) => {
      if (hasArrived) this.#open++;
      if (this.#waiting[0] === next) {
        this.#waiting.shift()?.socket.destroy();
        this.#handOverNext();
      }
      this.linger(lingerMs);
    });
  }

  #closeCurrent(): void {
    if (!this.#current) return;
    this.#current.close();
    this.#feed?.close();
    for (const { socket } of this.#waiting.splice(0)) socket.destroy();
    this.send({ type: 'revoke', token: this.#current.token });
    this.reconsider();
  }
}
