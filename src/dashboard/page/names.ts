import type { ActorView } from '../../contracts/transitions.ts';

/** The states of parallel regions that say only that all is well. */
const unremarkable = /^(responsive|steady|ample)$/;

/** The one word that says most: `alive.running` is `running`. */
export function shortState(state: string): string {
  const leaves = state.split(' ').map((leaf) => leaf.slice(leaf.lastIndexOf('.') + 1));
  return leaves.findLast((leaf) => !unremarkable.test(leaf)) ?? '';
}

export function nameOf({ actor, program }: Pick<ActorView, 'actor' | 'program'>): string {
  return program ?? actor.slice(actor.lastIndexOf('/') + 1).replace(/^site-/, '');
}

/** With as much of its ancestry as tells it from others. */
export function longNameOf(view: Pick<ActorView, 'actor' | 'program' | 'site' | 'machine'>): string {
  if (!view.site || view.machine === 'site') return nameOf(view);
  const pool = view.machine === 'worker' ? `${view.actor.split('/')[2]} ` : '';
  return `${view.site} › ${pool}${nameOf(view)}`;
}
