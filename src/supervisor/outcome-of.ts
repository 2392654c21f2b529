import type { Outcome } from '../contracts/control.ts';
import type { Generation } from '../contracts/generation.ts';

export function outcomeOf({ tenants, defaultUrls, notices }: Generation): Outcome {
  return { sites: tenants.map(({ name, urls, problems }) => ({ name, urls, problems })), defaultUrls, notices };
}
