// What jsite makes of the cgroup that it was given:
//
//     jsite-supervisor     jsite's own processes, and a worker until a site takes it
//     nginx
//     sites/<name>@<uid>   from when the site first runs something
import { createHash } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { totalmem } from 'node:os';
import type { CgroupUse } from '../../contracts/status.ts';
import type { Tenant } from '../../contracts/tenant.ts';
import { codeOf } from '../../errors/failure.ts';
import type { CgroupFolder } from '../../os/cgroup-folder.ts';
import type { Generation } from '../planning/generation.ts';
import { controllerOf } from './cgroup-limits.ts';
import { ownLeaf } from './find-own-cgroup.ts';
import { LimitedCgroup } from './limited-cgroup.ts';

export type LogHit = (tenant: Tenant | undefined, message: string) => void;

/** The uid separates a home's old owner from its new one, and a site named cpu.max from the kernel's file. */
function folderNameOf({ name, owner }: Tenant): string {
  return `${/^[\w.=-]{1,200}$/.test(name) ? name : createHash('sha256').update(name).digest('hex')}@${owner.uid}`;
}

/** The memory that jsite and all its sites have: the machine's, or less in a container or under a unit's limit. */
export function memoryUnder(top: CgroupFolder | undefined): number {
  const limit = top ? Number(top.read('memory.max')) : process.constrainedMemory();
  return Math.min(totalmem(), limit || Number.POSITIVE_INFINITY);
}

function moveAll(from: CgroupFolder, to: CgroupFolder): void {
  // Again, for what was forked meanwhile.
  for (let round = 0; round < 5; round++) {
    for (const pid of from.pids) {
      try {
        to.take(pid);
      } catch (error) {
        if (codeOf(error) !== 'ESRCH') throw error;
      }
    }
  }
}

export class CgroupTree {
  readonly top: CgroupFolder;
  readonly #controllers: string[];
  readonly #sitesFolder: CgroupFolder;
  readonly #nginx: LimitedCgroup;
  readonly #sites = new Map<string, LimitedCgroup>();
  readonly #log: LogHit;
  readonly #timer: NodeJS.Timeout;

  /** Keeps what an earlier supervisor made, and all that runs there. */
  constructor(top: CgroupFolder, log: LogHit) {
    this.top = top;
    this.#log = log;
    this.#sitesFolder = top.child('sites');
    this.#controllers = top.controllers.filter((name) => Object.values(controllerOf).includes(name));
    for (const { path } of [top.child(ownLeaf), this.#sitesFolder]) mkdirSync(path, { recursive: true });
    // Only a cgroup with no process of its own can pass controllers on.
    moveAll(top, top.child(ownLeaf));
    for (const folder of [top, this.#sitesFolder])
      for (const name of this.#controllers) folder.write('cgroup.subtree_control', `+${name}`);
    this.#nginx = new LimitedCgroup(top.child('nginx'));
    this.#nginx.log = (message) => log(undefined, `nginx_${message}`);
    this.#timer = setInterval(() => {
      for (const cgroup of [this.#nginx, ...this.#sites.values()]) cgroup.checkHits();
    }, 1000).unref();
  }

  openSite(tenant: Tenant): CgroupFolder {
    return this.#cgroupOf(tenant).open(tenant.settings.limits);
  }

  openNginx({ host }: Generation): CgroupFolder {
    return this.#nginx.open({ memory_max: host.nginx_memory_max ?? Math.floor(memoryUnder(this.top) / 2) });
  }

  useOf(tenant: Tenant): CgroupUse | undefined {
    return this.#sites.get(folderNameOf(tenant))?.use;
  }

  /** Puts a generation's limits in force, in the cgroups that exist. */
  settle(generation: Generation): void {
    this.openNginx(generation);
    const unclaimed = new Set(this.#sitesFolder.childNames);
    for (const tenant of generation.tenants)
      if (unclaimed.delete(folderNameOf(tenant))) this.#cgroupOf(tenant).limit(tenant.settings.limits);
    // Those of sites that went while no supervisor ran. One that is still in use stays.
    for (const name of unclaimed) if (!this.#sites.has(name)) this.#sitesFolder.child(name).remove();
  }

  /** Ends all that a site has left, unless it has come back meanwhile. */
  async release(tenant: Tenant, remaining: Tenant[]): Promise<void> {
    const name = folderNameOf(tenant);
    if (!this.#sites.has(name) || remaining.some((other) => folderNameOf(other) === name)) return;
    this.#sites.delete(name);
    await this.#sitesFolder.child(name).destroy(() => this.#sites.has(name));
  }

  /** Ends the sites' processes and nginx's, and leaves the cgroup as it was given. */
  async destroy(): Promise<void> {
    clearInterval(this.#timer);
    await Promise.all([this.#sitesFolder.destroy(), this.#nginx.folder.destroy()]);
    for (const name of this.#controllers) this.top.write('cgroup.subtree_control', `-${name}`);
    moveAll(this.top.child(ownLeaf), this.top);
    this.top.child(ownLeaf).remove();
  }

  #cgroupOf(tenant: Tenant): LimitedCgroup {
    const name = folderNameOf(tenant);
    const cgroup = this.#sites.get(name) ?? new LimitedCgroup(this.#sitesFolder.child(name));
    this.#sites.set(name, cgroup);
    cgroup.log = (message) => this.#log(tenant, `The limit ${message}`);
    return cgroup;
  }
}
