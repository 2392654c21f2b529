import { lstatSync, readlinkSync } from 'node:fs';
import type { Home } from '../../../homes/scan-homes.ts';
import { pathOf } from '../../../os/follow-root-links.ts';
import type { Site } from '../../../planner/homes/site.ts';
import { type Directive, directive, map, named } from '../../model.ts';
import { changeLevels, changeServers } from './levels.ts';

/** For the `http` block. nginx tells no variable why it refused a file, so the hint follows each 403 of its own. */
export const linkDefinitions = [
  map('$status$upstream_status', '$jsite_forbidden', { 403: '1' }),
  directive(
    'log_format',
    'jsite_link',
    '$time_iso8601 [jsite] $uri got 403. If nginx blames "symbolic links" above, a link leads to what has another ' +
      "owner than the link, which this host's links = 'owner' forbids. Put a copy in the link's place.",
  ),
];

/** Where a home that is a link leads. Root made that link, so nginx would refuse it as not the target's owner's. */
export function targetOfHome({ path, fd }: Home): string | undefined {
  const target = lstatSync(path).isSymbolicLink() ? readlinkSync(pathOf(fd)) : undefined;
  // nginx would take these for a variable or an escape.
  return target && !/[$\\]/.test(target) ? target : undefined;
}

/** The path by which nginx reaches a file of the home. */
export function nginxPathOf(path: string, { tenant: { home }, homeTarget }: Site): string {
  return homeTarget && `${path}/`.startsWith(`${home}/`) ? homeTarget + path.slice(home.length) : path;
}

const hint = ({ errorLog }: Site) => directive('access_log', errorLog, 'jsite_link', 'if=$jsite_forbidden');

/** The way to a linked home may lead through its owner's folders, so there nginx checks it all. */
const sameOwnerOnly = ({ tenant, homeTarget }: Site) =>
  directive('disable_symlinks', 'if_not_owner', ...(homeTarget ? [] : [`from=${tenant.home}`]));

export const whomLinkRules = (site: Site) => (site.tenant.links === 'owner' ? [sameOwnerOnly(site), hint(site)] : []);

export function withLinkRules(directives: Directive[], site: Site): Directive[] {
  if (site.tenant.links !== 'owner') return directives;
  const resolved = (each: Directive) =>
    /^(root|alias|if)$/.test(each.name) ? { ...each, args: each.args.map((word) => nginxPathOf(word, site)) } : each;
  // A level with a log of its own inherits none, and "off" would silence the hint too.
  const hinting = (rules: Directive[]) => {
    const logs = named(rules, 'access_log');
    const isOff = logs.some(({ args }) => args[0] === 'off');
    return logs.length === 0 ? rules : [...rules.filter((each) => !isOff || !logs.includes(each)), hint(site)];
  };
  return changeServers(
    changeLevels(directives, (rules) => hinting(rules.map(resolved))),
    // Only root's rules can have a setting of their own.
    (server) => (named(server, 'disable_symlinks').length > 0 ? server : [...server, sameOwnerOnly(site)]),
  );
}

export const hasSeveralOwners = (sites: Site[]) => new Set(sites.map(({ tenant }) => tenant.owner.uid)).size > 1;

export function noticeOfLinks(sites: Site[], config: string): string[] {
  if (!hasSeveralOwners(sites)) return [];
  return [
    `Sites have several owners, and each can publish the others' files by a link. Put links = "owner" at the top of ${config} to stop that, or links = "any" to allow it.`,
  ];
}
