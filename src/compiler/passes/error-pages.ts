import { errorPages } from '../../wording/error-page.ts';
import { block, type Directive, directive, has, isLocation, type Location, location, map, named } from '../model.ts';
import { walk } from '../visit.ts';

// Named locations, since no request can ask for one, and a server's own `rewrite` and `return` do not see them.
const [plain, own] = ['@jsite_error', '@jsite_404'];
const failures = Object.keys(errorPages).filter((status) => status !== '404');

/** For the `http` block, so that the texts stand once however many sites there are. */
export const errorPageMaps = [
  map('$status', '$jsite_error_page', errorPages),
  // nginx answers 405 when any other method meets a file.
  map('$request_method', '$jsite_404_file', { GET: '/404.html', HEAD: '/404.html', default: '/404.html/none' }),
];

/** A named location that answers with jsite's page for the error that led there. */
export function errorPageAt(name: string, logs: Directive[] = []): Location {
  const page = [
    block('types', [], []),
    directive('default_type', 'text/html'),
    directive('return', 200, '$jsite_error_page'),
  ];
  return { ...location('named', name, [...logs, ...page]), purpose: 'own page' };
}
const plainPage = errorPageAt(plain);
const ownPage: Location = {
  ...location('named', own, [directive('try_files', '$jsite_404_file', plain)]),
  purpose: 'own page',
};

/** With interception on, jsite's page would replace a program's own answer. */
const intercepts = ({ name, args }: Directive) => name.endsWith('_intercept_errors') && args[0]?.toLowerCase() === 'on';
/** These apply to errors too, and would be lost in the redirect to the error page's location. */
const shapesErrors = ({ name, args }: Directive) =>
  name === 'access_log' || (name === 'add_header' && args[2] === 'always');

/** Gives a server jsite's pages for nginx's own errors, and the `404.html` of its root. Its own `error_page`s win. */
export function withErrorPages(server: Directive[]): Directive[] {
  if (server.some(intercepts)) return server;
  // A location stops inheriting pages by naming some: the server's own, or one for a status that cannot arise there.
  const kept = has(server, 'error_page') ? named(server, 'error_page') : [directive('error_page', 497, plain)];
  function exempting(each: Directive, around: Directive[]): Directive {
    if (!isLocation(each) || each.purpose || [each, ...around].some(({ block }) => has(block, 'error_page')))
      return each;
    const isExempt = each.block.some((inner) => intercepts(inner) || shapesErrors(inner));
    return isExempt ? { ...each, block: [...each.block, ...kept] } : each;
  }
  // Where a server has access rules, they would turn a 404 into a 401 or 403 on the way to its file.
  const mayHaveFile = has(server, 'root') && !has(server, /^(auth_basic|auth_request|deny)$/);
  const returns = named(server, 'return')[0]?.args[0];
  if (returns !== undefined && !(returns in errorPages)) return server;
  return [
    ...walk(server, { enter: exempting }),
    directive('error_page', 404, mayHaveFile ? own : plain),
    directive('error_page', ...failures, plain),
    ...(mayHaveFile ? [ownPage] : []),
    plainPage,
  ];
}
