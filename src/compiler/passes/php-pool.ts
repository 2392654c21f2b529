import { basename } from 'node:path';
import type { Site } from '../../planner/homes/site.ts';
import { onlyAfterRefusal } from '../direct-routes.ts';
import { type Directive, directive, named } from '../model.ts';

/** Where distributions and the usual recipes have the host's php-fpm. */
const stockAddress =
  /^(unix:(\/var)?\/(run|tmp)\/(php[\d.]*(-fpm)?\/)?(php[\d.]*-(fpm|cgi)|www)\.sock(et)?|(127\.0\.0\.1|localhost|\[::1\]):9000)$/;

export const passToPhp = directive('fastcgi_pass', 'unix:/run/php/php-fpm.sock');

/** How long a request may wait for PHP to start, or for one of its processes, beside the time of its own script. */
const waitingSeconds = 30;

/** Points each `fastcgi_pass` that names a stock address, or one of `upstreams` that has one, at the site's own pool. */
export function withOwnPool(directives: Directive[], upstreams: Directive[], site: Site): Directive[] {
  const { sockets, settings } = site.tenant;
  const isStock = (address = '') => stockAddress.test(address);
  const stockNames = upstreams.flatMap(({ args, block }) =>
    named(block, 'server').some((server) => isStock(server.args[0])) ? args : [],
  );
  const isForPool = ({ name, args: [address = ''] }: Directive) =>
    name === 'fastcgi_pass' && (isStock(address) || stockNames.includes(address));
  const ours = onlyAfterRefusal('fastcgi', site);
  const readTimeout = directive('fastcgi_read_timeout', Math.ceil(settings.limits.cgi_timeout) + waitingSeconds);

  function convert(each: Directive): Directive {
    if (isForPool(each)) return { ...each, args: [basename(sockets.php ?? '')] };
    if (!each.block) return each;
    const block = each.block.map(convert);
    const inIfs = named(each.block, 'if').flatMap((condition) => condition.block ?? []);
    if (each.name !== 'location' || ![...each.block, ...inIfs].some(isForPool)) return { ...each, block };
    const kept = block.filter(({ name }) => named(ours, name).length === 0);
    return { ...each, block: [...kept, ...ours, ...(named(kept, readTimeout.name).length > 0 ? [] : [readTimeout])] };
  }
  return directives.map(convert);
}
