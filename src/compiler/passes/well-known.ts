import type { Findings } from '../findings.ts';
import type { Directive } from '../model.ts';
import { isPattern, matchOf } from '../visit.ts';

/** As far as JavaScript reads the pattern as nginx does. */
function matches(pattern: Directive, uri: string): boolean {
  const { modifier, path } = matchOf(pattern);
  try {
    return new RegExp(path, modifier === '~*' ? 'i' : '').test(uri);
  } catch {
    return false;
  }
}

/** Of the access rules that hold for a service at `/`, one against dot files also closes what it seldom means to. */
export function warnOfWellKnown(patterns: Directive[], locations: Directive[], findings: Findings): void {
  const isOpened = locations.some(
    (each) => !isPattern(each) && matchOf(each).modifier !== '' && matchOf(each).path.startsWith('/.well-known'),
  );
  const closing = patterns.find((each) => matches(each, '/.well-known/a') && !matches(each, '/well-known/a'));
  if (!closing || isOpened || matchOf(closing).path.includes('well-known')) return;
  const advice = 'To leave that open, add "location ^~ /.well-known/ { }".';
  findings.warn(closing, `also keeps /.well-known/ from the service, where WebFinger and the like are. ${advice}`);
}
