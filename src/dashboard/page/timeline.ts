import type { Transition } from '../../contracts/transitions.ts';
import { isFailure, moodOf } from '../../contracts/transitions.ts';
import { byId, element, keyedList } from './dom.ts';
import { longNameOf, shortState } from './names.ts';

const rowsShown = 60;
const clock = new Intl.DateTimeFormat([], {
  hour: '2-digit',
  minute: '2-digit',
  second: '2-digit',
  fractionalSecondDigits: 3,
  hour12: false,
});

/** Returns the function that draws the latest transitions, newest first. */
export function createTimeline(choose: (transition: Transition) => void) {
  const show = keyedList(byId('timeline'), (transition: Transition) => {
    const { time, from, to, event, reason } = transition;
    const cause = reason && isFailure(transition) ? `${event}: ${reason}` : event;
    const row = element(
      'tr',
      '',
      element('td', 'quiet', clock.format(new Date(time))),
      element('td', '', longNameOf(transition)),
      element('td', '', `${from ? shortState(from) : ''} → `, element('span', moodOf(shortState(to)), shortState(to))),
      element('td', 'quiet', cause),
    );
    row.title = `${transition.actor}\n${from ?? ''} → ${to}\n${cause}`;
    row.onclick = () => choose(transition);
    return row;
  });
  return (transitions: Transition[]) => show(transitions.slice(-rowsShown).reverse());
}
