import type { Installation, Options } from './options.ts';
import type { Status } from './status.ts';

/** One JSON line on the control socket. */
export type Request =
  | { type: 'status' }
  /** Options that are left out keep their running values. */
  | { type: 'reload'; options: Partial<Options> }
  | { type: 'quit' }
  | { type: 'upgrade'; installation: Installation }
  | { type: 'options' }
  | { type: 'metrics' }
  /** The answer is followed by a line for each transition, until either side leaves. */
  | { type: 'events' };

export interface Change {
  /** The site's. */
  name: string;
  /** Such as `added`, or `changed (site.cfg)`. */
  what: string;
}

/** What a start or a reload has to tell the administrator. */
export interface Outcome {
  sites: { name: string; urls: string[]; problems: string[]; warnings: string[] }[];
  defaultUrls: string[];
  /** Such as `127.0.0.1:80`. */
  listening: string[];
  notices: string[];
  /** Only a reload has them. */
  changes?: Change[];
  dashboard?: string;
}

interface KnownProcess {
  pid: number;
  started: number;
}

export interface Answers {
  status: Status;
  reload: Outcome;
  /** The supervisor and its keeper, which are gone when the quit is complete. */
  quit: KnownProcess & { keeper?: KnownProcess };
  /** The supervisor, which is about to leave. */
  upgrade: KnownProcess;
  options: Options;
  metrics: string;
  events: 'following';
}

/** `leaving` says that this supervisor is on its way out, so the caller should try again. */
export type Reply<Answer> = { answer: Answer } | { error: string; leaving?: boolean };

/** What a supervisor is started for, other than to serve. `cleanUp` does for a dead one what its quit would have done. */
export interface SupervisorCommand {
  name: keyof SupervisorCommandAnswers;
  options: Options;
}

export interface SupervisorCommandAnswers {
  test: Outcome;
  cleanUp: null;
}
