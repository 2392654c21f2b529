import { moodOf } from '../../contracts/transitions.ts';
import { byId, element, keyedList } from './dom.ts';
import type { Model } from './model.ts';
import { nameOf, shortState } from './names.ts';

const rowHeight = 26;
/** An actor with more children than this shows them folded, and a worker with more sessions is folded itself. */
const few = 16;

interface Row {
  index: number;
  path: string;
  depth: number;
  name: string;
  state: string;
  /** Undefined without children. */
  open: boolean | undefined;
  chosen: boolean;
}

/** Draws the tree. Only the rows in view exist, so thousands cost no more than a few. */
export function createTree(model: Model, choose: (path: string) => void, redraw: () => void) {
  const [viewport, rows] = [byId('tree'), byId('rows')];
  const opened = new Map<string, boolean>();
  let toReveal: string | undefined;
  viewport.addEventListener('scroll', redraw);
  addEventListener('resize', redraw);

  const show = keyedList(rows, ({ index, path, depth, name, state, open, chosen }: Row) => {
    const fold = element('button', 'fold', open === undefined ? '' : open ? '▾' : '▸');
    Object.assign(fold, { disabled: open === undefined, ariaLabel: `Fold ${name}`, ariaExpanded: open ?? null });
    fold.onclick = () => {
      opened.set(path, !open);
      redraw();
    };
    const pick = element(
      'button',
      'pick',
      element('span', 'name', name),
      element('span', `pill ${moodOf(state)}`, state),
    );
    pick.onclick = () => choose(path);
    const row = element('div', chosen ? 'row chosen' : 'row', fold, pick);
    Object.assign(row.style, { top: `${4 + index * rowHeight}px`, paddingLeft: `${4 + depth * 13}px` });
    row.dataset.actor = path;
    return row;
  });

  /** The next drawing opens an actor, and scrolls to it. */
  function revealInTree(path: string): void {
    opened.set(path, true);
    toReveal = path;
  }

  function drawTree(isShown: (site: string | null) => boolean, chosen: string): void {
    const all: Row[] = [];
    const visit = (path: string, depth: number, siblings: number) => {
      const view = model.actors.get(path);
      if (!view) return;
      const children = [...(model.children.get(path) ?? [])].filter(
        (child) => depth > 0 || isShown(model.actors.get(child)?.site ?? null),
      );
      const open =
        children.length > 0
          ? (opened.get(path) ?? (depth === 0 || Math.max(siblings, children.length) <= few))
          : undefined;
      all.push({
        index: all.length,
        path,
        depth,
        name: nameOf(view),
        state: shortState(view.state),
        open,
        chosen: path === chosen,
      });
      if (open) for (const child of children) visit(child, depth + 1, children.length);
    };
    for (const root of ['keeper', 'supervisor']) visit(root, 0, 1);
    rows.style.height = `${all.length * rowHeight + 8}px`;
    if (toReveal) viewport.scrollTop = (all.findIndex(({ path }) => path === toReveal) - 1) * rowHeight;
    toReveal = undefined;
    const first = Math.max(Math.floor(viewport.scrollTop / rowHeight) - 5, 0);
    show(all.slice(first, first + Math.ceil(viewport.clientHeight / rowHeight) + 10));
  }

  return { drawTree, revealInTree };
}
