import type { Box, Chart } from './chart.ts';

const everyBox = (box: Box): Box[] => box.children.flatMap((child) => [child, ...everyBox(child)]);

/** The chart in Mermaid's stateDiagram-v2. */
export function mermaidOf({ name, root, arrows }: Chart): string {
  const boxes = everyBox(root);
  const names = new Map(
    boxes.map((box) => {
      const isUnique = boxes.filter((other) => other.name === box.name).length === 1;
      return [
        box.id,
        isUnique
          ? box.name
          : box.id
              .slice(name.length + 1)
              .replace('*', 'any')
              .replaceAll('.', '_'),
      ];
    }),
  );

  function linesOf(box: Box): string[] {
    const own = names.get(box.id);
    const title = own === box.name && box.notes.length === 0 ? [] : [`state "${box.name}" as ${own}`];
    if (box.children.length > 0) return [...title, `state ${own} {`, ...inside(box), '}'];
    const lines = [
      ...title,
      ...box.notes.map((note) => `${own} : ${note}`),
      ...(box.kind === 'final' ? [`${own} --> [*]`] : []),
    ];
    return lines.length > 0 ? lines : [`${own}`];
  }

  function inside({ initial, kind, children }: Box): string[] {
    const parts = children.flatMap((child, index) => [
      ...(kind === 'parallel' && index > 0 ? ['--'] : []),
      ...linesOf(child),
    ]);
    return [...(initial ? [`[*] --> ${names.get(initial)}`] : []), ...parts].map((line) => `  ${line}`);
  }

  const transitions = arrows.flatMap(({ from, to, labels }) =>
    labels.map((label) => `  ${names.get(from)} --> ${names.get(to)} : ${label}`),
  );
  return ['stateDiagram-v2', `  %% ${name}`, ...inside(root), ...transitions, ''].join('\n');
}
