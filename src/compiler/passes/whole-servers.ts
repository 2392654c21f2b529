import type { Site } from '../../planner/homes/site.ts';
import { spell } from '../../settings/addresses.ts';
import { endpointsAt, endpointsOf, listenOn, type RenderContext } from '../facts.ts';
import type { Findings } from '../findings.ts';
import { type Directive, directive, named, wordsOf } from '../model.ts';
import { everyDirective } from '../variables.ts';

const addressesOf = ({ block }: Directive) => named(block, 'listen').map(({ args: [address = ''] }) => address);

const replacing = (server: Directive, name: string, others: Directive[]): Directive => ({
  ...server,
  block: [...others, ...(server.block ?? []).filter((each) => each.name !== name)],
});

/** In root's block too, a listener on one of jsite's ports means jsite's addresses. Any other stays as written. */
function aligned(server: Directive, { endpoints }: RenderContext): Directive[] {
  const listeners = named(server.block, 'listen').flatMap((each) => {
    const [address = '', ...flags] = each.args;
    const matches = endpointsAt(address, endpoints);
    // nginx takes a socket's options once, and jsite's default server has given them.
    const kept = flags.filter((flag) => !flag.startsWith('ipv6only='));
    return matches.length > 0 ? matches.map((match) => ({ ...each, args: [spell(match), ...kept] })) : each;
  });
  return [replacing(server, 'listen', [...new Map(listeners.map((each) => [each.args[0], each])).values()])];
}

/** An owner's block listens only where the site gives content. */
function confined(server: Directive, site: Site, { endpoints }: RenderContext): Directive[] {
  const wanted = new Set(addressesOf(server).flatMap((address) => endpointsAt(address, endpoints)));
  const usable = endpointsOf(site, [...wanted]);
  // A block that is left with no listener would get nginx's default, port 80 of every address.
  return addressesOf(server).length > 0 && usable.length === 0 ? [] : [replacing(server, 'listen', listenOn(usable))];
}

/** A block with no names gets those that no other has on its addresses. The site's own name brings its local twin. */
function withNames(servers: Directive[], hostName: string, { names }: RenderContext): Directive[] {
  const holders = new Map<string, string[][]>();
  for (const server of servers) {
    for (const name of wordsOf(server, 'server_name').map((each) => each.toLowerCase())) {
      for (const held of name.startsWith('.') ? [name.slice(1), `*${name}`] : [name])
        holders.set(held, [...(holders.get(held) ?? []), addressesOf(server)]);
    }
  }
  return servers.map((server) => {
    const [own, given] = [addressesOf(server), wordsOf(server, 'server_name')];
    const meets = (other: string[]) =>
      own.length === 0 || other.length === 0 || other.some((each) => own.includes(each));
    const free = names.of(hostName).filter((name) => !holders.get(name)?.some(meets));
    const isMain = given.some((name) => name.toLowerCase().replace(/^\./, '') === hostName);
    const added = given.length === 0 ? free : free.filter((name) => isMain && name === `${hostName}.localhost`);
    return added.length > 0
      ? { ...server, block: [...(server.block ?? []), directive('server_name', ...added)] }
      : server;
  });
}

function warnOfCertificate(server: Directive, { tenant, parts }: Site, { listed }: RenderContext, findings: Findings) {
  const wanted = addressesOf(server).flatMap((address) => endpointsAt(address, listed));
  const bringsOne = server.block?.some(
    ({ name, args }) => name === 'include' || (name === 'ssl_certificate' && !args[0]?.endsWith('site.crt')),
  );
  const secure = wanted.filter(({ protocol }) => protocol === 'https');
  const redirects = everyDirective([server]).some(
    ({ name, args }) => /^(return|rewrite)$/.test(name) && args[1]?.startsWith('https://'),
  );
  // A block that also serves plain HTTP does its job without one.
  const needsOne = secure.length > 0 && (secure.length === wanted.length || redirects);
  if (parts.pem || tenant.authority || bringsOne || !needsOne) return;
  const advice = `Put or link its chain at ${tenant.home}/site.crt, and its key at site.key.`;
  findings.warn(server, `is not served over HTTPS, since the site has no certificate. ${advice}`);
}

/** Fits whole server blocks to jsite's addresses and the site's names. */
export function fitServers(written: Directive[], site: Site, context: RenderContext, findings: Findings): Directive[] {
  const { parts, tenant } = site;
  for (const server of written) warnOfCertificate(server, site, context, findings);
  const servers = written.flatMap((each) =>
    parts.cfg?.trusted ? aligned(each, context) : confined(each, site, context),
  );
  if (written[0] && servers.length === 0 && parts.pem)
    findings.warn(
      written[0],
      'is not served, since a site with a certificate is redirected there. Remove its "listen".',
    );
  return withNames(servers, tenant.hostName ?? '', context);
}
