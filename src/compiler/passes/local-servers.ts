import type { Site } from '../../planner/homes/site.ts';
import { type Endpoint, isWildcard, spell } from '../../settings/addresses.ts';
import { localCertificateFile } from '../../storage/layout.ts';
import { listenOn, type RenderContext } from '../facts.ts';
import { type Directive, directive, named, wordsOf } from '../model.ts';

/** Those of a site's names that the local authority signs for. --dev has no `lcl.` names, which need the hosts file. */
export function localNamesOf({ tenant: { hostName } }: Site, { localAuthority, names, dev }: RenderContext): string[] {
  if (!localAuthority || !hostName) return [];
  const isLocal = (name: string) => /(^|\.)localhost$/.test(name) || (!dev && name.startsWith('lcl.'));
  return [hostName, `${hostName}.localhost`, `lcl.${hostName}`].filter(
    (name) => isLocal(name) && name.length <= 253 && names.mayUse(hostName, name),
  );
}

export const isSecure = ({ protocol }: Endpoint) => protocol === 'https';
const isLoopback = ({ host }: Endpoint) => host === '127.0.0.1' || host === '::1';

/** Where a browser on this machine gets the local authority's certificate. */
export function localUrlsOf(site: Site, context: RenderContext): string[] {
  const [name] = localNamesOf(site, context);
  const near = context.endpoints.filter((each) => isSecure(each) && (isWildcard(each) || isLoopback(each)));
  return name ? near.map(({ port }) => `https://${name}${port === 443 ? '' : `:${port}`}/`) : [];
}

const namesOf = (server: Directive) => wordsOf(server, 'server_name');

const listensOn = (server: Directive, endpoint: Endpoint) =>
  named(server.block, 'listen').some(({ args }) => args[0] === spell(endpoint));

function replacing(server: Directive, others: Directive[]): Directive {
  const kept = (server.block ?? []).filter(({ name }) => named(others, name).length === 0);
  return { ...server, block: [...others, ...kept] };
}

/** Makes way: the server keeps the name only on its other addresses. */
function withoutName(server: Directive, name: string, taken: Endpoint[]): Directive[] {
  const listens = named(server.block, 'listen');
  const left = listens.filter(({ args }) => !taken.some((each) => spell(each) === args[0]));
  if (!namesOf(server).includes(name) || left.length === listens.length) return [server];
  const rest = namesOf(server).filter((each) => each !== name);
  return [
    ...(rest.length > 0 ? [replacing(server, [directive('server_name', ...rest)])] : []),
    ...(left.length > 0 ? [replacing(server, [...left, directive('server_name', name)])] : []),
  ];
}

/** A server that its owner keeps to some addresses gets no others, loopback aside. */
function secureEndpointsFor(model: Directive, site: Site, { endpoints }: RenderContext): Endpoint[] {
  const hosts = endpoints.filter((each) => listensOn(model, each)).map(({ host }) => host);
  const isEverywhere = !site.parts.cfg?.text.includes('listen');
  return endpoints.filter((each) => isSecure(each) && (isEverywhere || isLoopback(each) || hosts.includes(each.host)));
}

/**
 * nginx has one certificate for each server, so every local name gets a copy of the site's `content` on the HTTPS
 * addresses. The site's other names stay as they are, with its own certificate or with none.
 */
export function withLocalServers(servers: Directive[], content: Directive[], site: Site, context: RenderContext) {
  const hasTls = (server: Directive) => context.endpoints.some((each) => isSecure(each) && listensOn(server, each));
  const redirects = (server: Directive) => named(server.block, 'return').length > 0;
  return localNamesOf(site, context).reduce((all, name) => {
    // One that only redirects to HTTPS would loop there.
    const candidates = named(content, 'server').toSorted(
      (a, b) => Number(hasTls(b)) - Number(hasTls(a)) || Number(redirects(a)) - Number(redirects(b)),
    );
    const model =
      [name, site.tenant.hostName ?? '']
        .map((wanted) => candidates.find((server) => namesOf(server).includes(wanted)))
        .find(Boolean) ?? candidates[0];
    const secure = model ? secureEndpointsFor(model, site, context) : [];
    if (!model || secure.length === 0) return all;
    const pem = localCertificateFile(context.localAuthority ?? '', name);
    const copy = replacing(model, [
      ...listenOn(secure),
      directive('server_name', name),
      directive('ssl_certificate', pem),
      directive('ssl_certificate_key', pem),
    ]);
    return [...all.flatMap((server) => withoutName(server, name, secure)), copy];
  }, servers);
}
