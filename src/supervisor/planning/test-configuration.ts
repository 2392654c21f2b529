import { createActor, fromCallback, toPromise } from 'xstate';
import type { ProcessOrder } from '../../../machines/effects.ts';
import { helpers } from '../../../machines/helpers.ts';
import type { HelperName } from '../../../machines/process-table.ts';
import type { Outcome } from '../../contracts/control.ts';
import type { Options } from '../../contracts/options.ts';
import type { OwnerScope } from '../../contracts/planner.ts';
import { addWarnings } from '../cgroups/add-warnings.ts';
import { hasVersion2, noVersion2 } from '../cgroups/find-own-cgroup.ts';
import { outcomeOf } from '../configurations.ts';
import type { Generation } from './generation.ts';
import { makeGeneration } from './make-generation.ts';
import { Planner } from './planner.ts';

/** A planner under its own machine, outside the tree. It has ended when this settles. */
export async function withPlanner<Result>(use: (planner: Planner) => Promise<Result>): Promise<Result> {
  const planner = new Planner();
  const machine = helpers.planner.provide({
    actors: {
      process: fromCallback<ProcessOrder, HelperName>(({ sendBack, receive }) => receive(planner.launch(sendBack))),
    },
    actions: { watchDemand: ({ self }) => planner.watchDemand(self.send) },
  });
  const actor = createActor(machine).start();
  return use(planner).finally(() => {
    actor.send({ type: 'STOP' });
    return toPromise(actor);
  });
}

/** Plans as a reload would, in a temporary folder. */
export async function planDry(
  options: Options,
  more: { scope?: OwnerScope; signal?: AbortSignal } = {},
): Promise<Generation> {
  const request = { options, number: 1, secret: 'test', socketSuffix: '', dryRun: true, ...more };
  const generation = await withPlanner((planner) => makeGeneration(planner, request));
  generation.dispose();
  return generation;
}

/** `jsite -t`. */
export async function testConfiguration(options: Options): Promise<Outcome> {
  const generation = await planDry(options);
  // Whatever else a running jsite may lack depends on how it is started.
  if (!hasVersion2()) addWarnings(generation, noVersion2);
  return outcomeOf(generation);
}
