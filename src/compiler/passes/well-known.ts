import type { Findings } from '../findings.ts';
import { matches } from '../matching.ts';
import type { Location } from '../model.ts';

/** A rule against dot files also blocks /.well-known/ for a service at `/`, which is seldom intended. */
export function warnOfWellKnown(patterns: Location[], all: Location[], findings: Findings): void {
  const isOpened = all.some(
    ({ kind, path }) => (kind === 'noregex' || kind === 'exact') && path.startsWith('/.well-known'),
  );
  const closing = patterns.find((each) => matches(each, '/.well-known/a') && !matches(each, '/well-known/a'));
  if (!closing || isOpened || closing.path.includes('well-known')) return;
  const advice = 'To leave that open, add "location ^~ /.well-known/ { }".';
  findings.warn(closing, `also keeps /.well-known/ from the service, where WebFinger and the like are. ${advice}`);
}
