import type { Outcome } from '../control/protocol.ts';
import type { Generation } from '../nginx/generation.ts';

export function outcomeOf({ tenants, defaultUrls, notices }: Generation): Outcome {
  return { sites: tenants.map(({ name, urls, problems }) => ({ name, urls, problems })), defaultUrls, notices };
}
