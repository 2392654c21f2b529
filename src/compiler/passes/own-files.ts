import { resolve } from 'node:path';
import type { SiteFacts } from '../facts.ts';
import type { Directive } from '../model.ts';
import { forServers, walk } from '../visit.ts';

function withOwnFiles(each: Directive, site: SiteFacts): Directive[] {
  const { home } = site.tenant;
  const { name, args } = each;
  const [first = '', ...rest] = args;
  const names = (...files: string[]) => files.some((file) => resolve(home, first) === `${home}/${file}`);
  if (name === 'access_log' && names('site.access.log')) {
    // nginx takes no format after "off".
    const log = site.accessLog === 'off' ? '/dev/null' : site.accessLog;
    return [{ ...each, args: [log, ...rest.filter((arg, at) => at === 0 || arg.startsWith('if='))] }];
  }
  if (name === 'error_log' && names('site.error.log')) return [{ ...each, args: [site.errorLog, ...rest] }];
  if (/^ssl_certificate(_key)?$/.test(name) && names('site.crt', 'site.key')) return [];
  const isRelative = /^(root|alias|auth_basic_user_file)$/.test(name) && !/^[/$]/.test(first);
  return [isRelative ? { ...each, args: [`${home}/${first}`, ...rest] } : each];
}

/** Points the site's own files at their safe handles, and starts relative paths at the home. */
export const resolveOwnFiles = forServers((server, { site }) =>
  walk(server, { leave: (each) => withOwnFiles(each, site) }),
);
