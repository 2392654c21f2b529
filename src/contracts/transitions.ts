/** All that is shown of an actor. The rest of its context never leaves the supervisor. */
export interface ActorView {
  /** Its ancestors' ids and its own, joined by slashes. */
  actor: string;
  machine: string;
  site: string | null;
  /** Such as `alive.running`. Parallel states are joined by spaces. */
  state: string;
  pid: number | null;
  program: string | null;
  /** Why it last failed. */
  reason: string | null;
}

/** A line of `jsite --events --json`. Fields are only ever added. */
export interface Transition extends Omit<ActorView, 'state'> {
  time: string;
  /** What caused it. */
  event: string;
  /** Null for a new actor. */
  from: string | null;
  to: string;
  /** Whether the actor is gone with this. */
  ended: boolean;
  /** The arrows of its chart that were taken. */
  arrows: string[];
}

export type Mood = 'good' | 'busy' | 'bad' | 'quiet';

/** The colour of a state, in the terminal and on the dashboard. */
export function moodOf(state: string): Mood {
  if (/^(backingOff|missing|unavailable|killing|silent|nearlyFull)$/.test(state)) return 'bad';
  if (/^(asleep|stopped|ended|closed)$/.test(state)) return 'quiet';
  return /^(running|serving|awake|busy|idle|open|mounted|shared|plain|valid)$/.test(state) ? 'good' : 'busy';
}

/** A reason stays with an actor until it has run stably, but it explains only these transitions. */
export const isFailure = ({ to, ended }: { to: string; ended: boolean }) =>
  ended || to.split(/[. ]/).some((state) => moodOf(state) === 'bad');
