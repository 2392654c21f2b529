import { basename } from 'node:path';
import { onlyAfterRefusal } from '../direct-routes.ts';
import { rulesOf } from '../locations.ts';
import { type Directive, directive, has, isLocation, named } from '../model.ts';
import { type Pass, walk } from '../visit.ts';

/** Where distributions and the usual recipes have the host's php-fpm. */
const stockAddress =
  /^(unix:(\/var)?\/(run|tmp)\/(php[\d.]*(-fpm)?\/)?(php[\d.]*-(fpm|cgi)|www)\.sock(et)?|(127\.0\.0\.1|localhost|\[::1\]):9000)$/;

export const passToPhp = directive('fastcgi_pass', 'unix:/run/php/php-fpm.sock');

/** How long a request may wait for PHP to start, or for one of its processes, beside the time of its own script. */
const waitingSeconds = 30;

/** Points each `fastcgi_pass` that names a stock address, or an upstream that has one, at the site's own pool. */
export const useOwnPool: Pass = (tree, { site }) => {
  const { sockets, settings } = site.tenant;
  const isStock = (address = '') => stockAddress.test(address);
  const stockNames = named(tree, 'upstream').flatMap(({ args, block }) =>
    named(block, 'server').some((server) => isStock(server.args[0])) ? args : [],
  );
  const isForPool = ({ name, args: [address = ''] }: Directive) =>
    name === 'fastcgi_pass' && (isStock(address) || stockNames.includes(address));
  const ours = onlyAfterRefusal('fastcgi', site);
  const readTimeout = directive('fastcgi_read_timeout', Math.ceil(settings.limits.cgi_timeout) + waitingSeconds);

  function enter(each: Directive): Directive {
    if (isForPool(each)) return { ...each, args: [basename(sockets.php ?? '')] };
    if (!isLocation(each) || !rulesOf(each).some(isForPool)) return each;
    const kept = each.block.filter(({ name }) => !has(ours, name));
    return { ...each, block: [...kept, ...ours, ...(has(kept, readTimeout.name) ? [] : [readTimeout])] };
  }
  return walk(tree, { enter });
};
