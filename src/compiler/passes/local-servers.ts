import { type Endpoint, isWildcard, serialiseAddress } from '../../settings/addresses.ts';
import { localCertificateFile } from '../../storage/layout.ts';
import { isSecure, listenOn, listensOn } from '../endpoints.ts';
import type { HostFacts, SiteFacts, Unit } from '../facts.ts';
import { type Block, type Directive, directive, has, isServer, named, replacing, wordsOf } from '../model.ts';
import { everyDirective, type Pass } from '../visit.ts';

/** Those of a site's names that the local authority signs for. --dev has no `lcl.` names, which need the hosts file. */
export function localNamesOf({ tenant: { hostName } }: SiteFacts, { localAuthority, names, dev }: HostFacts): string[] {
  if (!localAuthority || !hostName) return [];
  const isLocal = (name: string) => /(^|\.)localhost$/.test(name) || (!dev && name.startsWith('lcl.'));
  return [hostName, `${hostName}.localhost`, `lcl.${hostName}`].filter(
    (name) => isLocal(name) && name.length <= 253 && names.mayUse(hostName, name),
  );
}

const isLoopback = ({ host }: Endpoint) => host === '127.0.0.1' || host === '::1';

/** Where a browser on this machine gets the local authority's certificate. */
export function localUrlsOf(site: SiteFacts, host: HostFacts): string[] {
  const [name] = localNamesOf(site, host);
  const near = host.endpoints.filter((each) => isSecure(each) && (isWildcard(each) || isLoopback(each)));
  return name ? near.map(({ port }) => `https://${name}${port === 443 ? '' : `:${port}`}/`) : [];
}

const namesOf = (server: Directive) => wordsOf(server, 'server_name');

/** Removes the name from the `taken` endpoints. The server keeps it on its others. */
function withoutName(server: Directive, name: string, taken: Endpoint[]): Directive[] {
  const listens = named(server.block, 'listen');
  const left = listens.filter(({ args }) => !taken.some((each) => serialiseAddress(each) === args[0]));
  if (!isServer(server) || !namesOf(server).includes(name) || left.length === listens.length) return [server];
  const rest = namesOf(server).filter((each) => each !== name);
  return [
    ...(rest.length > 0 ? [replacing(server, [directive('server_name', ...rest)])] : []),
    ...(left.length > 0 ? [replacing(server, [...left, directive('server_name', name)])] : []),
  ];
}

/** A server that its owner keeps to some addresses gets no others, loopback aside. */
function secureEndpointsFor(model: Block, { host: { endpoints }, written }: Unit): Endpoint[] {
  const hosts = endpoints.filter((each) => listensOn(model, each)).map(({ host }) => host);
  const isEverywhere = !has(everyDirective(written), 'listen');
  return endpoints.filter((each) => isSecure(each) && (isEverywhere || isLoopback(each) || hosts.includes(each.host)));
}

/**
 * nginx has one certificate for each server, so every local name gets a copy of the site's content on the HTTPS
 * addresses. The site's other names stay as they are, with its own certificate or with none.
 */
export const addLocalServers: Pass = (tree, unit) => {
  const { site, host } = unit;
  const hasTls = (server: Block) => Number(host.endpoints.some((each) => isSecure(each) && listensOn(server, each)));
  const redirects = (server: Block) => Number(has(server.block, 'return'));
  // One that only redirects to HTTPS would loop there.
  const candidates = tree
    .filter(isServer)
    .filter(({ purpose }) => purpose !== 'stand-in')
    .sort((a, b) => hasTls(b) - hasTls(a) || redirects(a) - redirects(b));
  return localNamesOf(site, host).reduce((all, name) => {
    const model =
      [name, site.tenant.hostName ?? '']
        .map((wanted) => candidates.find((server) => namesOf(server).includes(wanted)))
        .find(Boolean) ?? candidates[0];
    const secure = model ? secureEndpointsFor(model, unit) : [];
    if (!model || secure.length === 0) return all;
    const pem = localCertificateFile(host.localAuthority ?? '', name);
    const copy = replacing(model, [
      ...listenOn(secure),
      directive('server_name', name),
      directive('ssl_certificate', pem),
      directive('ssl_certificate_key', pem),
    ]);
    return [...all.flatMap((server) => withoutName(server, name, secure)), copy];
  }, tree);
};
