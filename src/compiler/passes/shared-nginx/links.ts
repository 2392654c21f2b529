import type { SiteFacts } from '../../facts.ts';
import { directive, has, isServer, map, named } from '../../model.ts';
import { type Pass, walk } from '../../visit.ts';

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

/** The path by which nginx reaches a file of the home. */
export function nginxPathOf(path: string, { tenant: { home }, homeTarget }: SiteFacts): string {
  return homeTarget && `${path}/`.startsWith(`${home}/`) ? homeTarget + path.slice(home.length) : path;
}

const hint = ({ errorLog }: SiteFacts) => directive('access_log', errorLog, 'jsite_link', 'if=$jsite_forbidden');

/** The way to a linked home may lead through its owner's folders, so there nginx checks it all. */
const sameOwnerOnly = ({ tenant, homeTarget }: SiteFacts) =>
  directive('disable_symlinks', 'if_not_owner', ...(homeTarget ? [] : [`from=${tenant.home}`]));

export const whomLinkRules = (site: SiteFacts) =>
  site.tenant.links === 'owner' ? [sameOwnerOnly(site), hint(site)] : [];

/** For `links = "owner"`. */
export const followOwnLinksOnly: Pass = (tree, { site }) =>
  walk(tree, {
    enter: (each, around) =>
      around.length > 0 && /^(root|alias|if)$/.test(each.name)
        ? { ...each, args: each.args.map((word) => nginxPathOf(word, site)) }
        : each,
    leave(each) {
      // A level with a log of its own inherits none, and "off" would silence the hint too.
      const logs = named(each.block, 'access_log');
      const isOff = logs.some(({ args }) => args[0] === 'off');
      const rules = each.block?.filter((rule) => !isOff || !logs.includes(rule));
      if (logs.length > 0) rules?.push(hint(site));
      // Only root's rules can have a setting of their own.
      if (isServer(each) && !has(rules, 'disable_symlinks')) rules?.push(sameOwnerOnly(site));
      return rules ? { ...each, block: rules } : each;
    },
  });
