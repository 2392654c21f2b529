// `try_files $uri @app;` with a `location @app` that says nothing of its own: files first, and then the service.
import { isLast, locationsIn, reroutes, restricts } from '../locations.ts';
import { type Directive, has, isLocation, type Location, location, named } from '../model.ts';
import { routesOf } from '../routes.ts';
import { everyDirective, forServers, withAncestors } from '../visit.ts';

const answers = /^(rewrite|return)$/;

export const fallBackToServices = forServers((server, unit) => {
  const services = routesOf(unit).filter(({ isService }) => isService);
  if (services.length === 0) return server;
  const empty = locationsIn(server).filter(
    (each) => each.kind === 'named' && !reroutes(each) && !has(each.block, answers),
  );
  /** By the named location's name. */
  const routes = new Map<string | undefined, string>();
  for (const [{ name, args }, around] of withAncestors(server)) {
    const missesFile = name === 'try_files' || (name === 'error_page' && args.includes('404'));
    const from = locationsIn(around).find(({ kind }) => kind !== 'pattern' && kind !== 'named')?.path ?? '/';
    const service = services.findLast(({ path }) => `${from}/`.startsWith(path));
    if (missesFile && service && empty.some(({ path }) => path === args.at(-1))) routes.set(args.at(-1), service.path);
  }

  const last = locationsIn(server).find(isLast);
  const [tryFiles] = named(last?.block ?? server, 'try_files').filter(({ args }) => routes.get(args.at(-1)) === '/');
  // A pattern wins over a prefix, and must not open a way to the service around that one's password.
  const isOpen = !locationsIn(everyDirective(server)).some((each) => each.kind === 'prefix' && restricts(each));
  return server.map((each): Directive | Location => {
    if (each === tryFiles) return { ...location('prefix', '/', [each]), line: each.line };
    if (!isLocation(each)) return each;
    // nginx tries patterns before `location /`, and one for assets or a password must not end the way to the service.
    const goesOn =
      tryFiles &&
      each.kind === 'pattern' &&
      (isOpen || restricts(each)) &&
      !reroutes(each) &&
      !has(each.block, answers);
    return { ...each, route: routes.get(each.path), block: goesOn ? [...each.block, tryFiles] : each.block };
  });
});
