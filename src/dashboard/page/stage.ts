import type { ActorView, Transition } from '../../contracts/transitions.ts';
import { byId, setText } from './dom.ts';
import { longNameOf } from './names.ts';
import { Viewport } from './viewport.ts';

/** Many states last a few milliseconds, so the way through them stays marked for this long. */
const markedMs = 3000;
const chart = byId('chart');
const viewport = new Viewport(chart);
const pictures = [...byId<HTMLTemplateElement>('charts').content.querySelectorAll('svg')];
const unmarking = new WeakMap<Element, ReturnType<typeof setTimeout>>();
let shown: { view: ActorView; picture: SVGElement } | undefined;
/** The folded state that the user has opened, in place of the active one. */
let opened: string | undefined;

byId('zoom-in').onclick = () => viewport.zoom(1.3);
byId('zoom-out').onclick = () => viewport.zoom(1 / 1.3);
byId('fit').onclick = () => viewport.fit();
chart.onclick = ({ target }) => {
  const state = (target as Element).closest<SVGElement>('.state')?.dataset.state;
  if (!shown || !pictures.some(({ dataset }) => dataset.open === state)) return;
  opened = state;
  drawChart(shown.view);
};

function statesIn(machine: string, state: string): (id: string | undefined) => boolean {
  const leaves = state.split(' ').map((leaf) => `${machine}.${leaf}.`);
  return (id) => leaves.some((leaf) => leaf.startsWith(`${id}.`));
}

function drawChart(view: ActorView): void {
  if (shown?.view.actor !== view.actor) opened = undefined;
  const isActive = statesIn(view.machine, view.state);
  const own = pictures.filter(({ dataset }) => dataset.machine === view.machine);
  const picture = own.find(({ dataset: { open } }) => (opened ? open === opened : isActive(open))) ?? own[0];
  if (!picture) return;
  const isNew = shown?.view.actor !== view.actor || shown.picture !== picture;
  if (isNew) viewport.show(picture.cloneNode(true) as SVGElement);
  for (const box of chart.querySelectorAll<SVGElement>('.state'))
    box.classList.toggle('active', isActive(box.dataset.state));
  if (isNew || shown?.view.state !== view.state) viewport.follow();
  shown = { view, picture };
}

/** Shows an actor's chart with its active states lit. */
export function drawStage(view: ActorView, hasEnded: boolean): void {
  drawChart(view);
  setText(byId('title'), longNameOf(view));
  const facts = [
    hasEnded ? 'ended' : view.state,
    view.pid && `pid ${view.pid}`,
    view.reason && `last failure: ${view.reason}`,
  ];
  setText(byId('facts'), facts.filter(Boolean).join(' · '));
}

export function markOnStage({ actor, machine, to, arrows }: Transition): void {
  if (actor !== shown?.view.actor) return;
  const wasEntered = statesIn(machine, to);
  for (const part of chart.querySelectorAll<SVGElement>('.atomic, .arrow')) {
    const wasTaken = part.dataset.arrow?.split(' ').some((id) => arrows.includes(id));
    if (!wasEntered(part.dataset.state) && !wasTaken) continue;
    part.classList.add('passed');
    clearTimeout(unmarking.get(part));
    unmarking.set(
      part,
      setTimeout(() => part.classList.remove('passed'), markedMs),
    );
  }
}
