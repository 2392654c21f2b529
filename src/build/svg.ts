import { createRequire } from 'node:module';
import type { ELK, ElkExtendedEdge, ElkNode } from 'elkjs';
import type { AnyStateMachine } from 'xstate';
import { catalogue } from '../../machines/catalogue.ts';
import type { Box, Chart } from '../diagram/chart.ts';
import { chartOf } from '../diagram/chart.ts';
import { foldedChart } from '../diagram/fold.ts';

// Used by the build alone, so that neither the supervisor nor a browser has to lay a chart out.

const Elk = createRequire(import.meta.url)('elkjs') as new () => ELK;

const lineHeight = 14;
const titleHeight = 30;
/** A chart that is taller cannot be read in the dashboard's pane. */
const tallestWhole = 1100;
const spacing = {
  'elk.spacing.nodeNode': '22',
  'elk.spacing.edgeNode': '14',
  'elk.spacing.edgeEdge': '10',
  'elk.spacing.edgeLabel': '3',
  'elk.layered.spacing.nodeNodeBetweenLayers': '10',
  'elk.layered.spacing.edgeNodeBetweenLayers': '10',
  'elk.layered.nodePlacement.strategy': 'NETWORK_SIMPLEX',
  'elk.layered.cycleBreaking.strategy': 'DEPTH_FIRST',
};

const escaped = (text: string) => text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
const round = (number = 0) => Math.round(number);
const widthOf = (lines: string[]) =>
  Math.max(0, ...lines.map((line) => line.length * 5.6 + line.replace(/[^A-Z]/g, '').length * 2.4));

/** Breaks at spaces only, and before a guard by preference. */
const wrap = (texts: string[], most: number) =>
  texts.flatMap((text) => text.match(new RegExp(`\\S.{0,${most - 1}}(?= |$)|\\S+`, 'g')) ?? []);
const noteLines = (box: Box) => wrap(box.notes, 34);

function nodeOf(box: Box): ElkNode {
  const notes = noteLines(box);
  if (box.children.length === 0) {
    const height = titleHeight + notes.length * lineHeight + (notes.length > 0 ? 6 : 0);
    return { id: box.id, width: Math.max(box.name.length * 9, widthOf(notes)) + 24, height };
  }
  const start = box.initial ? [{ id: `${box.id}.start`, width: 10, height: 10 }] : [];
  return {
    id: box.id,
    layoutOptions: { ...spacing, 'elk.padding': `[top=${titleHeight + 2},left=14,bottom=14,right=14]` },
    children: [...start, ...box.children.map(nodeOf)],
  };
}

const startEdges = (box: Box): ElkExtendedEdge[] => [
  ...(box.initial ? [{ id: `${box.id}.start>`, sources: [`${box.id}.start`], targets: [box.initial] }] : []),
  ...box.children.flatMap(startEdges),
];

const textAt = (lines: string[], x: number, y: number, style: string) =>
  lines
    .map(
      (line, index) =>
        `<text class="${style}" x="${round(x)}" y="${round(y + index * lineHeight)}">${escaped(line)}</text>`,
    )
    .join('');

function drawInside(box: Box, laidOut: ElkNode): string[] {
  return (laidOut.children ?? []).flatMap((node) => {
    const { x = 0, y = 0, width, height } = node;
    const child = box.children.find(({ id }) => id === node.id);
    if (!child) return `<circle class="start" cx="${round(x + 5)}" cy="${round(y + 5)}" r="5"/>`;
    const frame = `<rect x="${round(x)}" y="${round(y)}" width="${round(width)}" height="${round(height)}" rx="7"/>`;
    const words = textAt([child.name], x + 12, y + 19, 'name') + textAt(noteLines(child), x + 12, y + 37, 'note');
    const kind = box.kind === 'parallel' && child.kind !== 'any' ? `${child.kind} region` : child.kind;
    const tip = child.tip ? `<title>${escaped(child.tip)}</title>` : '';
    return [
      `<g class="state ${kind}" data-state="${escaped(child.id)}">${tip}${frame}${words}</g>`,
      ...drawInside(child, node),
    ];
  });
}

function drawEdge({ id, sections = [], labels = [] }: ElkExtendedEdge): string {
  const points = sections.flatMap(({ startPoint, bendPoints = [], endPoint }) => [startPoint, ...bendPoints, endPoint]);
  const [before = { x: 0, y: 0 }, tip = before] = points.slice(-2);
  const angle = (Math.atan2(tip.y - before.y, tip.x - before.x) * 180) / Math.PI;
  const line = `<polyline points="${points.map(({ x, y }) => `${round(x)},${round(y)}`).join(' ')}"/>`;
  const head = `<path d="M0 0L-7 -3.5V3.5Z" transform="translate(${round(tip.x)} ${round(tip.y)}) rotate(${round(angle)})"/>`;
  const words = labels.map(({ text = '', x = 0, y = 0, width = 0 }) =>
    textAt(text.split('\n'), x + width / 2, y + 11, 'label'),
  );
  return `<g class="arrow" data-arrow="${escaped(id)}">${line}${head}${words.join('')}</g>`;
}

function layOut({ root, arrows }: Chart): Promise<ElkNode> {
  const edges = arrows.map(({ id, from, to, labels }) => {
    const lines = wrap(labels, 22);
    const label = { text: lines.join('\n'), width: widthOf(lines) + 6, height: lines.length * lineHeight };
    return {
      id,
      sources: [from],
      targets: [to],
      labels: [{ ...label, layoutOptions: { 'elk.edgeLabels.inline': 'true' } }],
    };
  });
  return new Elk().layout({
    ...nodeOf(root),
    edges: [...startEdges(root), ...edges],
    layoutOptions: {
      ...spacing,
      'elk.algorithm': 'layered',
      'elk.direction': 'DOWN',
      'elk.hierarchyHandling': 'INCLUDE_CHILDREN',
      'elk.json.edgeCoords': 'ROOT',
      'elk.json.shapeCoords': 'ROOT',
    },
  });
}

/** The chart as a picture for chart.css. Each state and arrow bears its id, so that a page can light it. */
async function svgOf(chart: Chart, open = ''): Promise<string> {
  const { name, root } = chart;
  const graph = await layOut(chart);
  const [width, height] = [round(graph.width), round(graph.height)];
  const content = [...drawInside(root, graph), ...(graph.edges ?? []).map(drawEdge)].join('');
  return `<svg class="chart" role="img" aria-label="The ${name} statechart" data-machine="${name}" data-open="${open}" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">${content}</svg>`;
}

/** Each machine's SVG, by its name. */
export const pictures = new Map(
  await Promise.all(catalogue.map(async (machine) => [machine.id, await svgOf(chartOf(machine))] as const)),
);

const withTips = (box: Box): Box => ({
  ...box,
  notes: [],
  tip: box.notes.join('\n'),
  children: box.children.map(withTips),
});

/** Pictures that fit a pane: notes are tooltips, and a tall chart comes once for each of its top states. */
export async function compactPicturesOf(machine: AnyStateMachine): Promise<string[]> {
  const whole = chartOf(machine);
  const chart = { ...whole, root: withTips(whole.root) };
  const picture = await svgOf(chart);
  const phases = chart.root.children.filter(({ children }) => children.length > 0);
  if (phases.length < 2 || Number(/ height="(\d+)"/.exec(picture)?.[1]) <= tallestWhole) return [picture];
  return Promise.all(phases.map(({ id }) => svgOf(foldedChart(chart, id), id)));
}
