import type { HostRow, Message, SiteRow } from '../../contracts/dashboard.ts';
import type { ActorView, Transition } from '../../contracts/transitions.ts';

export const plottedSeconds = 60;
const transitionsKept = 5000;

export interface ShownSite extends SiteRow {
  /** What each of the last seconds added, or for sessions held. */
  plots: Record<'requests' | 'errors' | 'sessions', number[]>;
}

const parentOf = (path: string) => path.slice(0, Math.max(path.lastIndexOf('/'), 0));

/** What the page knows of the supervisor. */
export class Model {
  readonly actors = new Map<string, ActorView>();
  /** The paths below each path, oldest first. */
  readonly children = new Map<string, Set<string>>();
  readonly sites = new Map<string, ShownSite>();
  transitions: Transition[] = [];
  host: HostRow | undefined;

  take(message: Message): void {
    if (message.type === 'transitions') {
      for (const transition of message.transitions) {
        if (transition.ended) this.#remove(transition.actor);
        else this.#put({ ...transition, state: transition.to });
      }
      this.transitions = this.transitions.concat(message.transitions).slice(-transitionsKept);
      return;
    }
    this.host = message.host;
    if (message.type === 'all') {
      for (const map of [this.actors, this.children, this.sites]) map.clear();
      for (const view of message.actors) this.#put(view);
      this.transitions = message.recent;
    } else for (const name of message.removed) this.sites.delete(name);
    this.#plot(new Map(message.sites.map((row) => [row.name, row])));
  }

  #plot(changed: Map<string, SiteRow>): void {
    for (const [name, row] of changed) {
      if (!this.sites.has(name)) this.sites.set(name, { ...row, plots: { requests: [], errors: [], sessions: [] } });
    }
    for (const site of this.sites.values()) {
      const row = changed.get(site.name) ?? site;
      const { requests, errors, sessions } = site.plots;
      requests.push(Math.max(row.requests - site.requests, 0));
      errors.push(Math.max(row.errors - site.errors, 0));
      sessions.push(row.sessions);
      if (requests.length > plottedSeconds) for (const plot of [requests, errors, sessions]) plot.shift();
      Object.assign(site, row);
    }
  }

  #put(view: ActorView): void {
    const parent = parentOf(view.actor);
    this.actors.set(view.actor, view);
    this.children.set(parent, (this.children.get(parent) ?? new Set<string>()).add(view.actor));
  }

  #remove(path: string): void {
    for (const child of this.children.get(path) ?? []) this.#remove(child);
    this.actors.delete(path);
    this.children.delete(path);
    this.children.get(parentOf(path))?.delete(path);
  }
}
