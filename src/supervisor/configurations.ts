import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import type { Plan } from '../../machines/effects.ts';
import type { Outcome } from '../contracts/control.ts';
import type { Generation } from '../contracts/generation.ts';
import { type Layout, layoutOf } from '../contracts/layout.ts';
import type { Options } from '../contracts/options.ts';
import { readHostSettings } from '../contracts/settings/host-settings.ts';
import { messageOf } from '../os/failure.ts';
// biome-ignore lint/style/noRestrictedImports: it has no process of its own yet
import { planGeneration } from '../planner/plan-generation.ts';
import type { Backends } from './backends/backends.ts';
import { writeAliases } from './hosts-file.ts';
import { needsRestart } from './nginx/needs-restart.ts';
import { installRunner } from './text-server/install-runner.ts';

/** The configuration in force and the one being tried, each with the options that made it. */
export class Configurations {
  options: Options;
  current: Generation | undefined;
  notices: string[] = [];
  wanted: Options;
  #candidate: Generation | undefined;
  #runnerNotices: string[] = [];
  /** Whether --tmpfs was given for the reload in progress, and not only kept from before. */
  givesTmpfs = false;
  #count = 0;
  #socketSuffix = '';
  readonly #secret = randomBytes(32).toString('hex');
  readonly #layout: Layout;
  readonly #backends: Backends;

  constructor(options: Options, backends: Backends) {
    this.options = options;
    this.wanted = options;
    this.#layout = layoutOf(options);
    this.#backends = backends;
  }

  numbered(number: number): Generation {
    const generation = [this.#candidate, this.current].find((each) => each?.number === number);
    if (!generation) throw new Error(`Generation ${number} is gone`);
    return generation;
  }

  want(changes: Partial<Options>[]): void {
    this.wanted = Object.assign({}, this.options, ...changes);
    this.givesTmpfs = changes.some(({ tmpfs }) => tmpfs !== undefined);
  }

  /** A remount is not undone when a later step fails, so its options are in force as soon as it has worked. */
  async mountWith<Result>(apply: (mountOptions: string, home: string) => Promise<Result>): Promise<Result> {
    const { tmpfs, config, home } = this.wanted;
    const result = await apply(tmpfs ?? readHostSettings(config).tmpfs, home);
    this.options = { ...this.options, tmpfs };
    return result;
  }

  async plan(signal: AbortSignal): Promise<Plan> {
    const options = this.wanted;
    this.#runnerNotices = installRunner({ bin: this.#layout.bin, stateDir: options.stateDir });
    const number = ++this.#count;
    if (this.current && !existsSync(this.current.socket)) this.#socketSuffix = `-${number}`;
    const generation = await planGeneration({
      options,
      number,
      secret: this.#secret,
      socketSuffix: this.#socketSuffix,
      dryRun: false,
    });
    if (signal.aborted) generation.dispose();
    signal.throwIfAborted();
    this.#candidate = generation;
    const sites = this.#backends.prepare(generation);
    const { current } = this;
    // At the start, launching nginx opens them.
    if (current) await this.#backends.listen(generation);
    return {
      generation: generation.number,
      needsRestart: current !== undefined && needsRestart(current, generation),
      isUnchanged: options.watch === true && current?.inputs() === generation.inputs(),
      drainMs: generation.host.cluster.drain * 1000,
      graceMs: sites.reduce(
        (longest, { graceMs }) => Math.max(longest, graceMs),
        generation.host.limitsOf().grace * 1000,
      ),
      sites,
    };
  }

  /** nginx already serves the candidate, so what fails from here on is a notice and no failure. */
  commit(): Outcome {
    const generation = this.numbered(this.#count);
    const retired = this.current;
    this.current = generation;
    this.#candidate = undefined;
    this.options = this.wanted;
    this.#backends.settle(generation);
    this.notices = [...generation.notices, ...this.#runnerNotices];
    const { alias, hostsFile, runFolder } = this.options;
    const hostNames = generation.tenants.flatMap(({ hostName }) => hostName ?? []);
    for (const step of [
      () => retired?.dispose(),
      () => generation.commit(),
      () => alias && writeAliases(hostsFile, runFolder, hostNames),
    ]) {
      try {
        step();
      } catch (error) {
        this.notices.push(messageOf(error));
      }
    }
    return { ...outcomeOf(generation), notices: this.notices };
  }

  dropCandidate(): void {
    this.#backends.settle(this.current);
    this.#candidate?.dispose();
    this.#candidate = undefined;
  }

  dropAll(): void {
    this.current?.dispose();
    this.current = undefined;
    this.dropCandidate();
  }
}

function outcomeOf({ tenants, defaultUrls, notices }: Generation): Outcome {
  return {
    sites: tenants.map(({ name, urls, problems, warnings }) => ({ name, urls, problems, warnings })),
    defaultUrls,
    notices,
  };
}

export async function testConfiguration(options: Options): Promise<Outcome> {
  const generation = await planGeneration({ options, number: 1, secret: 'test', dryRun: true });
  generation.dispose();
  return outcomeOf(generation);
}
