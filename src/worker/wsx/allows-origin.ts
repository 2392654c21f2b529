function originOf(url: string): string {
  return URL.canParse(url) && new URL(url).origin !== 'null' ? new URL(url).origin : url;
}

/**
 * Whether a page may open a session. Only browsers send an origin, and only they add a visitor's cookies unasked.
 * `own` is the request's scheme and Host. A listed origin without a scheme is taken with the page's.
 */
export function allowsOrigin(origin: string | undefined, own: string, listed: string[] = [own]): boolean {
  if (origin === undefined || listed.includes('*') || listed.includes(origin)) return true;
  const [scheme] = origin.split(':');
  return listed.some((entry) => originOf(entry.includes('://') ? entry : `${scheme}://${entry}`) === originOf(origin));
}
