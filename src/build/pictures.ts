import { catalogue } from '../../machines/catalogue.ts';
import { chartOf } from '../diagram/chart.ts';
import { svgOf } from './svg.ts';

/** Each machine's SVG, by its name. */
export const pictures = new Map(
  await Promise.all(catalogue.map(async (machine) => [machine.id, await svgOf(chartOf(machine))] as const)),
);
