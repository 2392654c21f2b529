import { join } from 'node:path';
import { directive, has, named } from '../../model.ts';
import { everyDirective, forServers } from '../../visit.ts';

/** Root's rules may keep an upload in a file for another program to open, and then its folder must not be a sealed one. */
export const keepUploadsApart = forServers((server, { site }) => {
  const keeps = named(everyDirective(server), 'client_body_in_file_only').some(({ args }) => args[0] !== 'off');
  if (!keeps || has(server, 'client_body_temp_path')) return server;
  return [...server, directive('client_body_temp_path', join(site.folders.spill, 'kept'))];
});
