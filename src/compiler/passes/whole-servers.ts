import { serialiseAddress } from '../../settings/addresses.ts';
import { endpointsAt, endpointsOf, isSecure, listenOn, namesHeldBy } from '../endpoints.ts';
import type { Unit } from '../facts.ts';
import { alwaysReturns } from '../locations.ts';
import { type Block, directive, isServer, named, replacing } from '../model.ts';
import { everyDirective, type Pass } from '../visit.ts';

const addressesOf = ({ block }: Block) => named(block, 'listen').map(({ args: [address = ''] }) => address);

/** In root's block too, a listener on one of jsite's ports means jsite's addresses. Any other stays as written. */
function aligned(server: Block, { host }: Unit): Block {
  const listeners = named(server.block, 'listen').flatMap((each) => {
    const [address = '', ...flags] = each.args;
    const matches = endpointsAt(address, host.endpoints);
    // nginx takes a socket's options once, and jsite's default server has given them.
    const kept = flags.filter((flag) => !flag.startsWith('ipv6only='));
    return matches.length > 0 ? matches.map((match) => ({ ...each, args: [serialiseAddress(match), ...kept] })) : each;
  });
  return replacing(server, [...new Map(listeners.map((each) => [each.args[0], each])).values()]);
}

/** An owner's block listens only where the site gives content. */
function confined(server: Block, { site, host }: Unit): Block | [] {
  const wanted = new Set(addressesOf(server).flatMap((address) => endpointsAt(address, host.endpoints)));
  const usable = endpointsOf(site, [...wanted]);
  // A block that is left with no listener would get nginx's default, port 80 of every address.
  return addressesOf(server).length > 0 && usable.length === 0 ? [] : replacing(server, listenOn(usable));
}

/** A block with no names gets those that no other has on its addresses. The site's own name brings its local twin. */
function withNames(servers: Block[], { site, host }: Unit): Block[] {
  const { hostName = '' } = site.tenant;
  const holders = host.names.of(hostName).map((name) => servers.filter((each) => namesHeldBy(each).includes(name)));
  return servers.map((server) => {
    const [own, given] = [addressesOf(server), namesHeldBy(server)];
    const meets = (other: string[]) =>
      own.length === 0 || other.length === 0 || other.some((each) => own.includes(each));
    const free = host.names.of(hostName).filter((_, at) => !holders[at]?.map(addressesOf).some(meets));
    const added = free.filter(
      (name) => given.length === 0 || (given.includes(hostName) && name === `${hostName}.localhost`),
    );
    return added.length > 0 ? { ...server, block: [...server.block, directive('server_name', ...added)] } : server;
  });
}

function warnOfCertificate(server: Block, { site: { tenant, parts }, host, findings }: Unit): void {
  const wanted = addressesOf(server).flatMap((address) => endpointsAt(address, host.listed));
  const bringsOne = server.block.some(
    ({ name, args }) => name === 'include' || (name === 'ssl_certificate' && !args[0]?.endsWith('site.crt')),
  );
  const redirects = named(everyDirective([server]), /^(return|rewrite)$/).some(({ args }) =>
    args[1]?.startsWith('https://'),
  );
  // A block that also serves plain HTTP does its job without one.
  const needsOne = wanted.some(isSecure) && (wanted.every(isSecure) || redirects);
  if (parts.pem || tenant.authority || bringsOne || !needsOne) return;
  const advice = `Put or link its chain at ${tenant.home}/site.crt, and its key at site.key.`;
  findings.warn(server, `is not served over HTTPS, since the site has no certificate. ${advice}`);
}

/** Root may serve only other names on purpose, so root is warned only if every server just returns. */
function warnOfOwnName(servers: Block[], { site: { tenant }, author, findings }: Unit): void {
  const [first] = servers;
  const isHeld = servers.flatMap(namesHeldBy).some((name) => name === tenant.hostName || name.startsWith('~'));
  if (!first || isHeld || (author === 'root' && !servers.every(alwaysReturns))) return;
  const advice = `Add "server { location /cgi/ { } location /wsx/ { } }", which serves the site under its other names.`;
  findings.warn(
    first,
    `replaces jsite's own block, and none is left for ${tenant.hostName}, which gets 404. ${advice}`,
  );
}

/** Fits whole server blocks to jsite's addresses and the site's names. */
export const fitServers: Pass = (tree, unit) => {
  const written = tree.filter(isServer);
  for (const server of written) warnOfCertificate(server, unit);
  const servers = written.flatMap((each) => (unit.author === 'root' ? aligned : confined)(each, unit));
  if (written[0] && servers.length === 0 && unit.site.parts.pem)
    unit.findings.warn(
      written[0],
      'is not served, since a site with a certificate is redirected there. Remove its "listen".',
    );
  const fitted = withNames(servers, unit);
  warnOfOwnName(fitted, unit);
  return [...tree.filter((each) => !isServer(each)), ...fitted];
};
