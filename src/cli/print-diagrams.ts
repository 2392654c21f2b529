import { catalogue } from '../../machines/catalogue.ts';
import { chartOf } from '../diagram/chart.ts';
import { mermaidOf } from '../diagram/mermaid.ts';
import { UsageError } from '../os/failure.ts';

/** With no name, all of them. */
export function printDiagrams(name: string): void {
  const machines = catalogue.filter(({ id }) => name === '' || id === name);
  if (machines.length === 0) {
    throw new UsageError(`There is no machine "${name}". Choose from: ${catalogue.map(({ id }) => id).join(', ')}.`);
  }
  process.stdout.write(machines.map((machine) => mermaidOf(chartOf(machine))).join('\n'));
}
