import { directive, has } from '../model.ts';
import { everyDirective, forServers } from '../visit.ts';

/**
 * Buffers for 32 KiB of response headers, where nginx's own 4 KiB would answer a few large cookies with 502. nginx checks
 * a protocol's buffer sizes against each other, so a server that sets any of them gets none.
 */
export const addHeaderRoom = forServers((server) => {
  // jsite's own hops to programs have their buffers already.
  const all = everyDirective(server).filter(({ name, line }) => line || !name.startsWith('proxy_'));
  const buffers = ['proxy', 'fastcgi', 'uwsgi', 'scgi']
    .filter((kind) => has(all, `${kind}_pass`) && !has(all, new RegExp(`^${kind}_(buffers|.*_size)$`)))
    .flatMap((kind) => [
      directive(`${kind}_buffer_size`, '32k'),
      directive(`${kind}_buffers`, 8, '16k'),
      directive(`${kind}_busy_buffers_size`, '64k'),
    ]);
  // Room for the longest host name. nginx takes this size in no block further out.
  const lacksRoom = has(all, 'valid_referers') && !has(server, 'referer_hash_bucket_size');
  return [...server, ...buffers, ...(lacksRoom ? [directive('referer_hash_bucket_size', 512)] : [])];
});
