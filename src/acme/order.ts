import { createPrivateKey, X509Certificate } from 'node:crypto';
import acme from 'acme-client';
import * as z from 'zod';
import { renewalTimeOf } from '../certificates/authority.ts';
import { type AcmeJobs, type AcmeResult, certificateBlocks, longestUrl } from '../contracts/acme-client.ts';
import { postAs } from './account.ts';
import { mostRetries, OrderRequests, resource } from './order-requests.ts';
import { identifierOf } from './renewal-info.ts';
import { AcmeError, type AcmeResponse, failureOf, readDirectory, retryAfterOf, shortened } from './responses.ts';
import { validate } from './validate.ts';

type Job = AcmeJobs['order'];

const orderResource = resource.extend({
  authorizations: z.array(z.string()).max(100),
  finalize: z.string(),
  certificate: z.string().optional(),
});

async function place(requests: OrderRequests, { directory, names, chain }: Job): Promise<AcmeResponse> {
  const { newOrder, renewalInfo } = await readDirectory(directory);
  const identifiers = names.map((value) => ({ type: 'dns', value }));
  const replaces = renewalInfo && chain && identifierOf(chain);
  if (!replaces) return requests.post(newOrder, { identifiers });
  return requests.post(newOrder, { identifiers, replaces }).catch((error) => {
    // Another host may have replaced it already, or another account have ordered it.
    if (error instanceof AcmeError && error.kind === 'refused') return requests.post(newOrder, { identifiers });
    throw error;
  });
}

/** A finalisation whose response was lost may have succeeded, so the order is read again before each retry. */
async function finalized(requests: OrderRequests, url: string, csr: string) {
  let order = orderResource.parse(await requests.pollWhile('pending', url));
  if (order.status === 'processing') order = orderResource.parse(await requests.pollWhile('processing', url));
  for (let outages = 0; order.status === 'ready' && outages <= mostRetries; outages++) {
    const askedMs = await requests.post(order.finalize, { csr }).then(retryAfterOf, (error) => {
      if (!(error instanceof AcmeError) || error.kind !== 'down' || outages >= mostRetries) throw error;
      return Math.max(error.retryAfterMs, 1000 * 2 ** outages);
    });
    order = orderResource.parse(await requests.pollWhile('processing', url, askedMs));
  }
  return order;
}

function checked(text: string, { key, names }: Job): string {
  const chain = `${text.replaceAll('\r', '')}\n`.match(certificateBlocks) ?? [''];
  const [leaf] = chain.map((block) => new X509Certificate(block));
  if (!leaf?.checkPrivateKey(createPrivateKey(key)) || !names.every((name) => leaf.checkHost(name)))
    throw new Error('it sent a certificate for another key or name');
  if (renewalTimeOf({ from: Date.parse(leaf.validFrom), to: Date.parse(leaf.validTo) }) <= Date.now())
    throw new Error("the new certificate is already due for renewal. Check this host's clock");
  return chain.join('');
}

async function complete(requests: OrderRequests, url: string, placed: AcmeResponse, job: Job): Promise<AcmeResult> {
  const failure = await validate(requests, orderResource.parse(placed.data).authorizations);
  if (failure) return failure;
  // A common name may have only 64 characters, and is not needed.
  const [, request] = await acme.crypto.createCsr({ altNames: job.names }, job.key);
  const csr = Buffer.from(String(request).split('-----')[2] ?? '', 'base64').toString('base64url');
  const { certificate, error } = await finalized(requests, url, csr);
  if (!certificate) throw new AcmeError('refused', error);
  return { type: 'issued', chain: checked(String((await requests.read(certificate)).data), job) };
}

/** The names in an error's subproblems, or else in its message. */
function blamedBy({ problem: { subproblems }, message }: AcmeError, names: string[]) {
  const words: string[] = message.toLowerCase().match(/[\w-]+(\.[\w-]+)+/g) ?? [];
  return names.flatMap((name) => {
    const own = subproblems.find(({ identifier }) => identifier?.value === name);
    const isBlamed = subproblems.length > 0 ? own : words.includes(name);
    return isBlamed ? { name, reason: shortened(own?.detail ?? message) } : [];
  });
}

function resultOf(error: unknown, { names }: Job): AcmeResult {
  if (!(error instanceof AcmeError) || error.kind === 'down') return failureOf(error);
  const failures = blamedBy(error, names);
  return failures.length > 0 ? { type: 'namesFailed', failures, retryAfterMs: error.retryAfterMs } : failureOf(error);
}

/** Places one order, or resumes the job's unfinished one, and completes it. */
export async function order(job: Job): Promise<AcmeResult> {
  const requests = new OrderRequests(postAs(job));
  let { orderUrl } = job;
  try {
    const placed = await (orderUrl ? requests.post(orderUrl) : place(requests, job));
    orderUrl ??= z.string().max(longestUrl).parse(placed.headers.location);
    const result = await complete(requests, orderUrl, placed, job).catch((error) => resultOf(error, job));
    return { ...result, orderUrl };
  } catch (error) {
    // An order that the authority has lost is an outage, and no fault of the names.
    if (orderUrl && error instanceof AcmeError && error.kind === 'refused')
      return { type: 'down', reason: shortened(`it has lost the order: ${error.message}`), retryAfterMs: 0 };
    return { ...resultOf(error, job), orderUrl };
  }
}
