import { codeOf, messageOf } from '../../errors/failure.ts';
import type { Generation } from '../planning/generation.ts';
import { addWarnings } from './add-warnings.ts';
import { CgroupTree, type Tell } from './cgroup-tree.ts';
import { type Found, findOwnCgroup } from './find-own-cgroup.ts';

/** The instance's tree of cgroups, or why it has none. */
export class Cgroups {
  tree: CgroupTree | undefined;
  #found: Found = {};

  async claim(tell: Tell): Promise<void> {
    const found = await findOwnCgroup();
    try {
      this.tree = found.cgroup && new CgroupTree(found.cgroup, tell);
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
