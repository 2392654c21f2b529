import * as z from 'zod';
import type { AcmeResult } from '../contracts/acme-client.ts';
import { type OrderRequests, resource, usualPauseMs } from './order-requests.ts';
import { type AcmeResponse, retryAfterOf, shortened } from './responses.ts';

type Validation = ReturnType<typeof validationOf>;

const timeoutMs = 15 * 60_000;
/**
 * An authority may keep a failed validation open, to try again every 5 or 10 seconds (RFC 8555, section 8.2). Some never
 * close it, so a validation with an error is given time for about one more try.
 */
const timeoutAfterErrorMs = 12_000;

const authorization = resource.extend({
  identifier: z.object({ value: z.string() }),
  challenges: z.array(resource.extend({ type: z.string(), url: z.string() })).default([]),
});

function validationOf(url: string, answer: AcmeResponse) {
  const { status, identifier, challenges } = authorization.parse(answer.data);
  const challenge = challenges.find(({ type }) => type === 'http-01');
  return {
    url,
    name: identifier.value,
    status,
    /** Set while the validation can still pass. */
    open: status === 'pending' ? challenge : undefined,
    error: challenge?.error ?? challenges.find(({ error }) => error)?.error,
    readAt: Date.now() + retryAfterOf(answer),
  };
}

/** Asks for a name's validation. nginx answers the challenge by itself, from the account's thumbprint. */
function begin(requests: OrderRequests, url: string): Promise<Validation> {
  let wasSent = false;
  return requests.withRetries(async () => {
    const validation = validationOf(url, await requests.post(url));
    const { open } = validation;
    // An error seen before our request is an earlier order's. One seen after it shows that the request arrived.
    if (!open || (open.error ? wasSent : open.status !== 'pending')) return validation;
    wasSent = true;
    const answer = await requests.post(open.url, {});
    const { status, error } = resource.parse(answer.data);
    if (status === 'valid' || status === 'invalid') return { ...validation, error: undefined, readAt: 0 };
    return { ...validation, error, readAt: Date.now() + retryAfterOf(answer) };
  });
}

/** Polls until the validation ends or times out. */
async function follow(requests: OrderRequests, begun: Validation, since: number): Promise<Validation> {
  let validation = begun;
  for (let round = 0; validation.open; round++) {
    const now = Date.now();
    const askedMs = validation.readAt - now;
    const leftMs = since + (validation.error ? timeoutAfterErrorMs : timeoutMs) - now;
    // Read at least once, even if polling the other names has used up the time.
    if (askedMs > Math.max(leftMs, 0) || (round > 0 && leftMs <= 0)) break;
    await requests.pause(Math.max(askedMs, Math.min(usualPauseMs(round), leftMs), 0));
    validation = validationOf(validation.url, await requests.read(validation.url));
  }
  return validation;
}

function failureOf({ name, status, error }: Validation) {
  const detail = error?.detail ?? `its check is ${status === 'pending' ? 'still pending' : status}`;
  return { name, reason: shortened(`${detail.slice(0, 400)}. Check that ${name} leads to port 80 of this host`) };
}

/** Validates all names of an order, so that the next order knows every one to leave out. Undefined if all pass. */
export async function validate(requests: OrderRequests, authorizations: string[]): Promise<AcmeResult | undefined> {
  const [begun, failed]: [Validation[], Validation[]] = [[], []];
  // In turn, to keep within limits on requests.
  for (const url of authorizations) begun.push(await begin(requests, url));
  const since = Date.now();
  for (const each of begun) {
    const validation = await follow(requests, each, since);
    if (validation.status !== 'valid') failed.push(validation);
  }
  if (failed.length === 0) return undefined;
  const retryAfterMs = Math.max(0, ...failed.map(({ open, readAt }) => (open ? readAt - Date.now() : 0)));
  return { type: 'namesFailed', failures: failed.map(failureOf), retryAfterMs };
}
