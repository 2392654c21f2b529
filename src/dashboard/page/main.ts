// The dashboard's page, which runs in the browser. It draws what the dashboard's server sends, names always as text.
import type { ActorView } from '../../contracts/transitions.ts';
import { moodOf } from '../../contracts/transitions.ts';
import { byId, element, keyedList, setText } from './dom.ts';
import { act, follow } from './link.ts';
import { Model } from './model.ts';
import { longNameOf, shortState } from './names.ts';
import { createSites } from './sites.ts';
import { drawStage, markOnStage } from './stage.ts';
import { createTimeline } from './timeline.ts';
import { createTree } from './tree.ts';

const model = new Model();
const filter = byId<HTMLInputElement>('filter');
const kill = byId<HTMLButtonElement>('kill');
/** It stays on the stage when it has ended. */
let chosen: ActorView | undefined;
let drawing = false;

function redraw(): void {
  if (!drawing) requestAnimationFrame(draw);
  drawing = true;
}

function choose(view: ActorView | undefined): void {
  chosen = view;
  redraw();
}

const { drawTree, revealInTree } = createTree(model, (path) => choose(model.actors.get(path)), redraw);
const drawTimeline = createTimeline((transition) => choose({ ...transition, state: transition.to }));
const drawSites = createSites((name) => {
  choose([...model.actors.values()].find(({ machine, site }) => machine === 'site' && site === name));
  revealInTree(chosen?.actor ?? '');
  location.hash = 'actors';
}, redraw);
const showProblems = keyedList(byId('problems'), ([mood, text]: string[]) => element('li', mood ?? '', text ?? ''));

/** Those of a site stand in its row. */
function drawHostProblems(): void {
  const failing = [...model.actors.values()].filter(
    ({ site, reason, state }) => !site && reason && moodOf(shortState(state)) === 'bad',
  );
  const problems = [...(model.host?.problems ?? []), ...failing.map((view) => `${longNameOf(view)}: ${view.reason}`)];
  const notices = model.host?.notices ?? [];
  showProblems([...problems.map((text) => ['bad', text]), ...notices.map((text) => ['busy', text])].slice(0, 100));
}

/** A pool's process is its worker's. */
const processOf = ({ actor }: ActorView) =>
  [actor, ...(actor === 'supervisor' ? [] : (model.children.get(actor) ?? []))].find(
    (path) => model.actors.get(path)?.pid,
  );

function draw(): void {
  drawing = false;
  const { host } = model;
  if (!host) return;
  const wanted = filter.value.trim().toLowerCase();
  const isShown = (site: string | null) =>
    !wanted || (model.sites.has(wanted) ? site === wanted : Boolean(site?.toLowerCase().includes(wanted)));
  const sites = [...model.sites.values()];
  chosen = model.actors.get(chosen?.actor ?? 'supervisor') ?? chosen;

  const sessions = sites.reduce((sum, site) => sum + site.sessions, 0);
  const runRoot = `${Math.round((100 * host.usedBytes) / host.sizeBytes || 0)} %`;
  const troubled = sites.filter(({ problems }) => problems.length > 0).length;
  const figures = {
    sites: sites.length,
    'with problems': troubled,
    sessions,
    generation: host.generation,
    'run root': runRoot,
  };
  setText(
    byId('summary'),
    Object.entries(figures)
      .map(([name, value]) => `${name} ${value.toLocaleString()}`)
      .join(' · '),
  );
  drawHostProblems();
  const showsActors = location.hash === '#actors';
  [byId('sites-view').hidden, byId('actors-view').hidden] = [showsActors, !showsActors];
  [byId('to-sites').ariaCurrent, byId('to-actors').ariaCurrent] = showsActors ? [null, 'page'] : ['page', null];
  if (showsActors) {
    drawTree(isShown, chosen?.actor ?? '');
    drawTimeline(model.transitions.filter(({ site }) => isShown(site)));
    if (chosen) drawStage(chosen, !model.actors.has(chosen.actor));
  } else drawSites(sites.filter(({ name }) => isShown(name)));
  byId('reload').hidden = kill.hidden = !host.chaos;
  kill.disabled = !chosen || chosen.actor === 'keeper' || !processOf(chosen);
}

filter.oninput = redraw;
addEventListener('hashchange', redraw);
kill.onclick = () => act('/kill', { actor: chosen && processOf(chosen) });
byId('reload').onclick = () => act('/reload');
byId('theme').onclick = () => {
  const { dataset } = document.documentElement;
  const isDark = dataset.theme ? dataset.theme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
  dataset.theme = isDark ? 'light' : 'dark';
};

follow((message) => {
  model.take(message);
  for (const transition of message.type === 'transitions' ? message.transitions : []) {
    if (transition.actor === chosen?.actor) chosen = { ...transition, state: transition.to };
    markOnStage(transition);
  }
  redraw();
});
