// nginx spills large uploads and answers into files. It deletes them at once, but a link to /proc/self/fd would still
// lead to them.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { sealNewFiles } from '../../../os/acl.ts';
import type { Site } from '../../../planner/homes/site.ts';
import { type Directive, directive, named } from '../../model.ts';
import { everyRule } from './levels.ts';
import { hasSeveralOwners } from './links.ts';

const kinds = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];

export const spillPaths = (spill: string) => kinds.map((kind) => directive(`${kind}_temp_path`, join(spill, kind)));

/** Each new file gets mode 000: nginx can use the descriptor that made it, and never open another. */
export function sealSpill(spill: string): boolean {
  mkdirSync(spill, { recursive: true });
  return kinds.every((kind) => {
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

/** Root's rules may keep an upload in a file for another program to open, and then it cannot be sealed. */
export function withKeptUploads(server: Directive[], spill: string): Directive[] {
  const keeps = named(everyRule(server), 'client_body_in_file_only').some(({ args }) => args[0] !== 'off');
  if (!keeps || named(server, 'client_body_temp_path').length > 0) return server;
  return [...server, directive('client_body_temp_path', join(spill, 'kept'))];
}
