import type { ActorView, Transition } from '../../contracts/transitions.ts';
import { byId, setText } from './dom.ts';
import { longNameOf } from './names.ts';

/** Many states last a few milliseconds, so the way through them stays marked for this long. */
const markedMs = 3000;
const [chart, zoom] = [byId('chart'), byId('zoom')];
const unmarking = new WeakMap<Element, ReturnType<typeof setTimeout>>();
let shown = '';
let shownState = '';

const showActive = () => chart.querySelector('.active.atomic')?.scrollIntoView({ block: 'center', inline: 'center' });

zoom.onclick = () => {
  setText(zoom, chart.classList.toggle('fit') ? 'Full size' : 'Fit');
  showActive();
};

function statesIn(machine: string, state: string): (id: string | undefined) => boolean {
  const leaves = state.split(' ').map((leaf) => `${machine}.${leaf}.`);
  return (id) => leaves.some((leaf) => leaf.startsWith(`${id}.`));
}

/** Shows an actor's chart with its active states lit. */
export function drawStage(view: ActorView, hasEnded: boolean): void {
  if (shown !== view.actor) {
    const picture = byId<HTMLTemplateElement>('charts').content.querySelector(`[data-machine="${view.machine}"]`);
    const copy = picture?.cloneNode(true) as SVGElement;
    // A tall chart scrolls before it gets too small to read.
    copy.style.minHeight = `${0.62 * Number(copy.getAttribute('height'))}px`;
    chart.replaceChildren(copy);
  }
  const isActive = statesIn(view.machine, view.state);
  for (const box of chart.querySelectorAll<SVGElement>('.state'))
    box.classList.toggle('active', isActive(box.dataset.state));
  if (shown !== view.actor) showActive();
  else if (shownState !== view.state) chart.querySelector('.active.atomic')?.scrollIntoView({ block: 'nearest' });
  shownState = view.state;
  shown = view.actor;
  setText(byId('title'), longNameOf(view));
  const facts = [
    hasEnded ? 'ended' : view.state,
    view.pid && `pid ${view.pid}`,
    view.reason && `last failure: ${view.reason}`,
  ];
  setText(byId('facts'), facts.filter(Boolean).join(' · '));
}

export function markOnStage({ actor, machine, to, arrows }: Transition): void {
  if (actor !== shown) return;
  const wasEntered = statesIn(machine, to);
  for (const part of chart.querySelectorAll<SVGElement>('.atomic, .arrow')) {
    if (!wasEntered(part.dataset.state) && !arrows.includes(part.dataset.arrow ?? '')) continue;
    part.classList.add('passed');
    clearTimeout(unmarking.get(part));
    unmarking.set(
      part,
      setTimeout(() => part.classList.remove('passed'), markedMs),
    );
  }
}
