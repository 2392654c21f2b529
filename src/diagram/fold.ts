import type { Arrow, Chart } from './chart.ts';

/** The chart with one of its top states open, and each of the others as a single box. */
export function foldedChart({ name, root, arrows }: Chart, open: string): Chart {
  const folded = root.children.filter(({ id, children }) => id !== open && children.length > 0);
  const outerOf = (inner: string) => folded.find(({ id }) => inner.startsWith(`${id}.`))?.id ?? inner;
  const merged = new Map<string, Arrow>();
  for (const arrow of arrows) {
    const [from, to] = [outerOf(arrow.from), outerOf(arrow.to)];
    if (from === to && folded.some(({ id }) => id === from)) continue;
    const other = merged.get(`${from}>${to}`);
    // Of several that become one, the label is that of the arrow that leaves the box as a whole.
    const labels = other && from !== arrow.from ? other.labels : arrow.labels;
    merged.set(`${from}>${to}`, { id: other ? `${other.id} ${arrow.id}` : arrow.id, from, to, labels });
  }
  const children = root.children.map((box) =>
    folded.includes(box) ? { ...box, name: `${box.name} …`, children: [], initial: undefined } : box,
  );
  return { name, root: { ...root, children }, arrows: [...merged.values()] };
}
