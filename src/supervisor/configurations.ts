import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync } from 'node:fs';
import type { Plan } from '../../machines/effects.ts';
import type { Outcome } from '../contracts/control.ts';
import type { Options } from '../contracts/options.ts';
import type { Claim } from '../contracts/owners.ts';
import type { OwnerScope } from '../contracts/planner.ts';
import { messageOf } from '../errors/failure.ts';
import { serialiseAddress } from '../settings/addresses.ts';
import { readHostSettings } from '../settings/host-settings.ts';
import { type Layout, layoutOf } from '../storage/layout.ts';
import { warningsOf } from '../wording/warnings.ts';
import type { Backends } from './backends/backends.ts';
import type { Cgroups } from './cgroups/cgroups.ts';
import { writeAliases } from './hosts-file.ts';
import { needsRestart } from './nginx/needs-restart.ts';
import { changesBetween } from './planning/changes.ts';
import type { Generation } from './planning/generation.ts';
import { makeGeneration } from './planning/make-generation.ts';
import type { Planner } from './planning/planner.ts';
import { installRunner } from './text-server/install-runner.ts';
import type { RunRoot } from './tmpfs/run-root.ts';

interface Parts {
  backends: Backends;
  cgroups: Cgroups;
  planner: Planner;
  runRoot: RunRoot;
}

/** The configuration in force and the one being tried, each with the options that made it. */
export class Configurations {
  readonly secret: string;
  options: Options;
  current: Generation | undefined;
  notices: string[] = [];
  wanted: Options;
  #candidate: Generation | undefined;
  #runnerNotices: string[] = [];
  /** Whether --tmpfs was given for the reload in progress, and not only kept from before. */
  givesTmpfs = false;
  #causedBy: number[] = [];
  /** Set while the reload in progress is an owner's. */
  scope: OwnerScope | undefined;
  #count = 0;
  #socketSuffix = '';
  readonly #layout: Layout;
  readonly #parts: Parts;

  constructor(options: Options, parts: Parts, secret = randomBytes(32).toString('hex')) {
    this.secret = secret;
    this.options = options;
    this.wanted = options;
    this.#layout = layoutOf(options);
    this.#parts = parts;
  }

  /** Continues the numbering, since an earlier supervisor's nginx still reads from its generation's folder. */
  countOn(): void {
    const { generations } = this.#layout;
    this.#count = Math.max(
      0,
      ...(existsSync(generations) ? readdirSync(generations) : []).map((name) => Number(name) || 0),
    );
  }

  numbered(number: number): Generation {
    const generation = [this.#candidate, this.current].find((each) => each?.number === number);
    if (!generation) throw new Error(`Generation ${number} is gone`);
    return generation;
  }

  /** The one being tried, or else the one in force. */
  get newest(): Generation | undefined {
    return this.#candidate ?? this.current;
  }

  /** Restricts a plan to the claimed homes. */
  scopeOf(claim: Claim): OwnerScope | undefined {
    return this.current && { claim, inForce: this.current.tenants, settings: this.current.host.text };
  }

  want(changes: Partial<Options>[], causedBy: number[], claim?: Claim): void {
    this.#causedBy = causedBy;
    // Under --watch a change that one reload passed over would never be noticed again.
    this.scope = claim && !this.options.watch ? this.scopeOf(claim) : undefined;
    this.wanted = Object.assign({}, this.options, ...changes);
    this.givesTmpfs = changes.some(({ tmpfs }) => tmpfs !== undefined);
  }

  /** A remount is not undone when a later step fails, so its options are in force as soon as it has worked. */
  async mountWith<Result>(apply: (mountOptions: string) => Promise<Result>): Promise<Result> {
    const { tmpfs } = this.wanted;
    const result = await apply(tmpfs ?? readHostSettings(this.wanted, this.scope?.settings).tmpfs);
    this.options = { ...this.options, tmpfs };
    return result;
  }

  /** A leftover candidate is one that nginx has refused. */
  async plan(signal: AbortSignal): Promise<Plan> {
    const [options, refused] = [this.wanted, this.#candidate];
    this.#runnerNotices = installRunner({ bin: this.#layout.bin, stateDir: options.stateDir });
    const number = ++this.#count;
    if (this.current && !existsSync(this.current.socket)) this.#socketSuffix = `-${number}`;
    const { planner, runRoot } = this.#parts;
    const generation = await makeGeneration(planner, {
      options,
      number,
      secret: this.secret,
      socketSuffix: this.#socketSuffix,
      dryRun: false,
      testsWholeConfig: refused !== undefined,
      previous: refused ?? this.current,
      causedBy: this.#causedBy,
      scope: this.scope,
      makeRoom: (homes) => runRoot.makeRoom(homes),
      signal,
    });
    if (signal.aborted) generation.dispose();
    signal.throwIfAborted();
    refused?.dispose();
    this.#candidate = generation;
    this.#parts.cgroups.addWarningsTo(generation);
    const sites = this.#parts.backends.prepare(generation);
    const { current } = this;
    // At the start, launching nginx opens them.
    if (current) await this.#parts.backends.listen(generation);
    return {
      generation: generation.number,
      needsRestart: current !== undefined && needsRestart(current, generation),
      isUnchanged: options.watch === true && current?.digest === generation.digest,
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
    this.#parts.backends.settle(generation);
    this.notices = [...generation.notices, ...this.#runnerNotices];
    const { alias, hostsFile, runFolder } = this.options;
    const hostNames = generation.tenants.flatMap(({ hostName }) => hostName ?? []);
    for (const step of [
      () => retired?.dispose(),
      () => generation.commit(),
      () => this.#parts.cgroups.tree?.settle(generation),
      () => alias && writeAliases(hostsFile, runFolder, hostNames),
    ]) {
      try {
        step();
      } catch (error) {
        this.notices.push(messageOf(error));
      }
    }
    const changes = retired && changesBetween(retired.tenants, generation.tenants);
    return { ...outcomeOf(generation), notices: this.notices, changes };
  }

  dropCandidate(): void {
    this.#parts.backends.settle(this.current);
    this.#candidate?.dispose();
    this.#candidate = undefined;
  }

  dropAll(): void {
    this.current?.dispose();
    this.current = undefined;
    this.dropCandidate();
  }
}

export function outcomeOf({ tenants, defaultUrls, listeners, notices }: Generation): Outcome {
  return {
    sites: tenants.map((tenant) => ({
      name: tenant.name,
      urls: tenant.urls,
      problems: tenant.problems,
      warnings: warningsOf(tenant),
    })),
    defaultUrls,
    listening: listeners.map(serialiseAddress),
    notices,
  };
}
