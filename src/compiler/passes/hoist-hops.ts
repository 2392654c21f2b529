import { locationsIn } from '../locations.ts';
import { type Directive, isLocation } from '../model.ts';
import { forServers } from '../visit.ts';

const isSetting = ({ name }: Directive) => name.startsWith('proxy_') && name !== 'proxy_pass';
const isSame = (a: Directive, b: Directive | undefined) => a.name === b?.name && a.args.join() === b.args.join();

/**
 * Moves the proxy settings that /cgi/ and /wsx/ share up into the server, which shortens nginx's load. Only for a server
 * with no owner's rules, since those would inherit them, the site's key included.
 */
export const hoistHops = forServers((server) => {
  const cgi = locationsIn(server).find(({ path }) => path === '/cgi/');
  const shared = cgi?.block.filter(isSetting) ?? [];
  const inheriting = (each: Directive): Directive => {
    const settings = each.block?.filter(isSetting) ?? [];
    const isAlike = settings.length === shared.length && settings.every((own, at) => isSame(own, shared[at]));
    return isAlike && isLocation(each) ? { ...each, block: each.block.filter((own) => !isSetting(own)) } : each;
  };
  return shared.length > 0 ? [...server.map(inheriting), ...shared] : server;
});
