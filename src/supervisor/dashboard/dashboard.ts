import type { Outcome, Reply } from '../../contracts/control.ts';
import type { Message } from '../../contracts/dashboard.ts';
import {
  type Answer,
  type DashboardCommand,
  type DashboardReport,
  dashboardReport,
} from '../../contracts/dashboard-server.ts';
import type { Options } from '../../contracts/options.ts';
import { messageOf } from '../../errors/failure.ts';
import { whenConnectionWaits } from '../../os/internals.ts';
import type { SpawnOptions } from '../children/child.ts';
import { Helper } from '../children/helper.ts';
import { closePort, type DashboardPort, openPort } from './listener.ts';

/** What the dashboard may see of the instance, and do to it. */
interface Host {
  openFeed(send: (message: Message) => void): { watch(): Message; unwatch(): void; close(): void };
  metrics(): Promise<string>;
  reload(respond: (reply: Reply<Outcome>) => void): void;
  kill(actor: string): boolean;
}

/**
 * The supervisor's end of the dashboard. It holds the port, so the URL outlasts the server, which runs only while
 * somebody is connected. The port changes in two steps, so that a failed reload changes nothing.
 */
export class Dashboard extends Helper<DashboardCommand, DashboardReport> {
  readonly #host: Host;
  #current: DashboardPort | undefined;
  #candidate: DashboardPort | undefined;
  #feed: ReturnType<Host['openFeed']> | undefined;
  #allowsChaos = false;
  #isNeeded = false;
  #stopWatching = () => {};

  constructor(host: Host) {
    super('dashboardServer', { check: dashboardReport.parse, longestReport: 2 ** 17 });
    this.#host = host;
  }

  get url(): string | undefined {
    return this.#current && `http://127.0.0.1:${this.#current.port}/?token=${this.#current.token}`;
  }

  prepare({ dashboard: port = 'off' }: Options): void {
    if (port === 'off' || this.#candidate || (this.#current && [0, this.#current.port].includes(port))) return;
    this.#candidate = openPort(port);
  }

  /** Returns its URL, if it is on. */
  commit({ dashboard = 'off', chaos = false }: Options): string | undefined {
    this.#allowsChaos = chaos;
    if (dashboard === 'off' || this.#candidate) {
      this.#stopWatching();
      this.#feed?.close();
      if (this.#current) closePort(this.#current);
      [this.#current, this.#candidate] = [this.#candidate, undefined];
      this.#feed = this.#current && this.#host.openFeed((message) => this.send({ type: 'news', message }));
      this.#awaitVisitor();
    }
    return this.url;
  }

  dropCandidate(): void {
    if (this.#candidate) closePort(this.#candidate);
    this.#candidate = undefined;
  }

  protected get isNeeded(): boolean {
    return this.#isNeeded;
  }

  protected override get spawnOptions(): SpawnOptions {
    return { stdio: ['pipe', 'pipe', 'pipe', this.#current?.socket.fd] };
  }

  protected begin(): void {
    this.send({ type: 'serve', token: this.#current?.token ?? '' });
  }

  protected take(report: DashboardReport): void {
    if (report.type === 'unwatch') this.#feed?.unwatch();
    else if (report.type === 'idle') this.#awaitVisitor();
    else {
      // The next server counts its questions afresh.
      const asker = this.pid;
      this.#answer(report, (answer) => this.pid === asker && this.send({ type: 'answer', id: report.id, ...answer }));
    }
  }

  protected override lose(): void {
    this.#feed?.unwatch();
    this.#awaitVisitor();
  }

  #answer(question: Extract<DashboardReport, { id: number }>, give: (answer: Answer) => unknown): unknown {
    const say = (status: number, text: string) => give({ status, text });
    const { metrics, reload, kill } = this.#host;
    if (!this.#feed) return say(503, 'The dashboard is off.');
    if (question.type === 'watch') return say(200, JSON.stringify(this.#feed.watch()));
    if (question.type === 'metrics') {
      return metrics().then(
        (text) => say(200, text),
        (error) => say(500, messageOf(error)),
      );
    }
    if (!this.#allowsChaos) return say(403, 'This needs "jsite --dashboard --chaos".');
    if (question.type === 'kill')
      return kill(question.actor) ? say(200, 'Killed.') : say(404, 'That actor has no process.');
    return reload((reply) => ('error' in reply ? say(409, reply.error) : say(200, 'Reloaded.')));
  }

  /** Has the server stopped, if one runs, and another started for the next connection. */
  #awaitVisitor(): void {
    const setNeeded = (isNeeded: boolean) => {
      this.#isNeeded = isNeeded;
      this.reconsider();
    };
    this.#stopWatching();
    setNeeded(false);
    this.#stopWatching = this.#current ? whenConnectionWaits(this.#current.socket, () => setNeeded(true)) : () => {};
  }
}
