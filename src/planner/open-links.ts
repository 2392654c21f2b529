// What a symbolic link in a home could lead nginx to, and the notices that tell the administrator.
import { lstatSync, mkdirSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { spillKinds } from '../compiler/host/whole-config.ts';
import type { Home } from '../homes/scan-homes.ts';
import { sealNewFiles } from '../os/acl.ts';
import { pathOf } from '../os/follow-root-links.ts';
import type { Site } from './homes/site.ts';

/** Where a home that is a link leads. Root made that link, so nginx would refuse it as not the target's owner's. */
export function targetOfHome({ path, fd }: Home): string | undefined {
  const target = lstatSync(path).isSymbolicLink() ? readlinkSync(pathOf(fd)) : undefined;
  // nginx would take these for a variable or an escape.
  return target && !/[$\\]/.test(target) ? target : undefined;
}

const hasSeveralOwners = (sites: Site[]) => new Set(sites.map(({ tenant }) => tenant.owner.uid)).size > 1;

export function noticeOfLinks(sites: Site[], config: string): string[] {
  if (!hasSeveralOwners(sites)) return [];
  return [
    `Sites have several owners, and each can publish the others' files by a link. Put links = "owner" at the top of ${config} to stop that, or links = "any" to allow it.`,
  ];
}

/**
 * nginx spills large uploads and answers into files. It deletes them at once, but a link to /proc/self/fd would still
 * lead to them. So each gets mode 000: nginx can use the descriptor that made it, and never open another.
 */
export function sealSpill(spill: string): boolean {
  mkdirSync(spill, { recursive: true });
  return spillKinds.every((kind) => {
    mkdirSync(join(spill, kind), { recursive: true, mode: 0o700 });
    return sealNewFiles(join(spill, kind));
  });
}

export function noticeOfOpenSpill(sites: Site[], spill: string): string[] {
  if (!hasSeveralOwners(sites) || sites.every(({ tenant }) => tenant.links === 'owner')) return [];
  return [
    `A link could reach another site's upload, since jsite cannot set an ACL in ${spill}. That takes koffi and a file system with ACLs. Set links = "owner" instead.`,
  ];
}
