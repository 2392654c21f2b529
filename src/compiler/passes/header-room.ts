import { type Directive, directive } from '../model.ts';
import { everyRule } from './shared-nginx/levels.ts';

/**
 * Buffers for 32 KiB of response headers, where nginx's own 4 KiB would answer a few large cookies with 502. nginx checks
 * a protocol's buffer sizes against each other, so a server that sets any of them gets none.
 */
export function withHeaderRoom(server: Directive[]): Directive[] {
  // jsite's own hops to programs have their buffers already.
  const all = everyRule(server).filter(({ name, line }) => line || !name.startsWith('proxy_'));
  const has = (pattern: string) => all.some(({ name }) => name.match(`^${pattern}$`));
  const buffers = ['proxy', 'fastcgi', 'uwsgi', 'scgi']
    .filter((kind) => has(`${kind}_pass`) && !has(`${kind}_(buffers|.*_size)`))
    .flatMap((kind) => [
      directive(`${kind}_buffer_size`, '32k'),
      directive(`${kind}_buffers`, 8, '16k'),
      directive(`${kind}_busy_buffers_size`, '64k'),
    ]);
  return [...server, ...buffers];
}
