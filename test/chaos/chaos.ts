import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { daemons, jsiteOk, masters, status } from '../support/jsite.ts';
import { seededRandom } from '../support/seeded-random.ts';
import { until } from '../support/until.ts';
import { applicationFaults } from './applications.ts';
import { hostFaults, startWords } from './host-faults.ts';
import { addLoadSites, sites, startLoad } from './load.ts';
import { ownerFaults } from './owner-faults.ts';
import { plannerFaults } from './planner-faults.ts';
import { installNginxWrapper, processFaults } from './process-faults.ts';
import { rootlessFaults } from './rootless-faults.ts';
import { successionFaults } from './succession-faults.ts';

/**
 * A fault's `run` does the harm, waits for recovery, and returns a test for the losses that it may cause. With no test
 * it may cause none. `withinMs` bounds the recovery, which is all of `run` unless that starts and stops the clock.
 */
export const faults = {
  ...processFaults,
  ...plannerFaults,
  ...ownerFaults,
  ...rootlessFaults,
  ...successionFaults,
  ...applicationFaults,
  ...hostFaults,
};

function describe(losses) {
  const counts = [...new Set(losses.map(({ kind }) => kind))].map((kind) => [
    losses.filter((loss) => loss.kind === kind).length,
    kind,
  ]);
  return counts.flatMap(([count, kind]) => (count > 0 ? `${count} ${kind}` : [])).join(', ') || 'nothing';
}

/** One keeper, one supervisor, one master, and no process that is a zombie or that none of them knows. */
const orderly = () =>
  until(async () => {
    const { pid, keeper, nginx } = await status();
    const all = daemons();
    const orphans = all.filter(
      (each) => [1, keeper.pid].includes(each.parent) && ![keeper.pid, pid].includes(each.pid),
    );
    const strays = all.filter((each) => each.command.startsWith('nginx') && each.group !== nginx.pid);
    assert.deepEqual([orphans, strays, masters().length], [[], [], 1]);
    return !all.some((each) => each.state === 'Z' && each.parent === pid);
  }, 'an orderly process table');

/** Starts jsite under load. Without `timed`, recovery may take any time, as on a machine that does other work. */
export async function startChaos({ seed, timed }) {
  const random = seededRandom(seed);
  execSync('mount -t tmpfs -o size=32m,mode=755 logs /var/log');
  installNginxWrapper();
  addLoadSites();
  await jsiteOk(startWords);
  const load = startLoad();
  await load.flowing();

  return {
    shuffled: random.shuffled,
    /** Returns how long recovery took, and a line that tells of it. */
    async inflict(name) {
      const fault = faults[name];
      const clock = { start: performance.now() };
      const [startClock, stopClock] = ['start', 'end'].map(
        (key) => () => Object.assign(clock, { [key]: performance.now() }),
      );
      const mayLose = await fault.run({ site: random.pick(sites), pick: random.pick, load, startClock, stopClock });
      const ms = Math.round((clock.end ?? performance.now()) - clock.start);
      await load.flowing();
      // An earlier nginx or worker stays for as long as its sessions do.
      load.renewSessions();
      await orderly();
      const losses = load.takeLosses();
      assert.deepEqual(
        losses.filter((loss) => !mayLose?.(loss)),
        [],
        `${name}: work was lost that should not be`,
      );
      assert.ok(!timed || ms <= (fault.withinMs ?? ms), `${name}: recovery took ${ms} ms`);
      return { ms, line: `${String(ms).padStart(6)} ms  ${name}: lost ${describe(losses)}` };
    },
    /** Returns how many requests and messages there were. */
    async finish() {
      const count = await load.stop();
      assert.deepEqual(load.takeLosses(), []);
      await jsiteOk(['-q']);
      assert.deepEqual(daemons(), []);
      assert.doesNotMatch(readFileSync('/var/log/jsite/jsite.log', 'utf8'), /error of its own/);
      return count;
    },
  };
}
