export type Mood = 'good' | 'busy' | 'bad' | 'quiet';

/** The colour of a state, in the terminal and on the dashboard. */
export function moodOf(state: string): Mood {
  if (/^(backingOff|unavailable|killing|silent|nearlyFull)$/.test(state)) return 'bad';
  if (/^(asleep|stopped|ended|closed)$/.test(state)) return 'quiet';
  return /^(running|serving|awake|busy|idle|open|mounted|shared|plain|valid)$/.test(state) ? 'good' : 'busy';
}

/** A reason stays with an actor until it has run stably, but it explains only these transitions. */
export const isFailure = ({ to, ended }: { to: string; ended: boolean }) =>
  ended || to.split(/[. ]/).some((state) => moodOf(state) === 'bad');
