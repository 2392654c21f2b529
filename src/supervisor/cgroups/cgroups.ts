import { codeOf, messageOf } from '../../errors/failure.ts';
import type { Generation } from '../planning/generation.ts';
import { addWarnings } from './add-warnings.ts';
import { CgroupTree, type LogHit } from './cgroup-tree.ts';
import { findOwnCgroup, type OwnCgroup } from './find-own-cgroup.ts';

/** The instance's tree of cgroups, or why it has none. */
export class Cgroups {
  tree: CgroupTree | undefined;
  #found: OwnCgroup = {};

  async claim(log: LogHit): Promise<void> {
    const found = await findOwnCgroup();
    try {
      this.tree = found.cgroup && new CgroupTree(found.cgroup, log);
      this.#found = found;
    } catch (error) {
      const whyNone = `jsite cannot change its cgroup (${codeOf(error) ?? messageOf(error)})`;
      this.#found = { unit: found.unit, whyNone };
    }
  }

  addWarningsTo(generation: Generation): void {
    addWarnings(generation, this.#found);
  }
}
