import type { ServiceSettings } from '../settings/service-settings.ts';

/** The link beside a service's activation socket that leads nginx to the service itself. Its name is as secret. */
export const upstreamLinkOf = (socket: string) => socket.replace(/\.app$/, '.way');

/** What that link leads to for a service on a port. nginx reads the address off the name. */
export const portFileOf = (upstreamLink: string, address: string) => `${upstreamLink}@${address}`;

export const lockOf = (upstreamLink: string) => `${upstreamLink}.lock`;

/** What jsite puts into the owner's part of a run's folder, or has the service put there. */
export const filesIn = (folder: string) => ({
  socket: `${folder}/socket`,
  fpmConfig: `${folder}/php-fpm.conf`,
  phpIni: `${folder}/site.ini`,
});

/** A background worker listens nowhere. */
export const listenOf = ({ path, listen = 'socket' }: ServiceSettings) => (path ? listen : undefined);
