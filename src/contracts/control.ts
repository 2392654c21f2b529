import type { Options } from './options.ts';
import type { Status } from './status.ts';

/** One JSON line on the control socket. */
export type Request =
  | { type: 'status' }
  /** Options that are left out keep their running values. */
  | { type: 'reload'; options: Partial<Options> }
  | { type: 'quit' }
  | { type: 'options' }
  | { type: 'metrics' }
  /** The answer is followed by a line for each transition, until either side leaves. */
  | { type: 'events' };

/** What a start or a reload has to tell the administrator. */
export interface Outcome {
  sites: { name: string; urls: string[]; problems: string[]; warnings: string[] }[];
  defaultUrls: string[];
  notices: string[];
  dashboard?: string;
}

export interface Answers {
  status: Status;
  reload: Outcome;
  /** The supervisor, which is gone when the quit is complete. */
  quit: { pid: number; started: number };
  options: Options;
  metrics: string;
  events: 'following';
}

/** `leaving` says that this supervisor is on its way out, so the caller should try again. */
export type Reply<Answer> = { answer: Answer } | { error: string; leaving?: boolean };

/** What the command starts a supervisor for. `cleanUp` does for a dead one what its quit would have done. */
export interface Errand {
  name: keyof ErrandAnswers;
  options: Options;
}

export interface ErrandAnswers {
  serve: Outcome;
  test: Outcome;
  cleanUp: null;
}
