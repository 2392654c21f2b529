import { createPrivateKey, X509Certificate } from 'node:crypto';
import acme from 'acme-client';
import * as z from 'zod';
import { renewalTimeOf } from '../certificates/authority.ts';
import { type AcmeJobs, type AcmeResult, certificateBlocks, longestUrl } from '../contracts/acme-client.ts';
import { postAs } from './account.ts';
import { type Answer, failureOf, Rebuff, readDirectory, retryAfterOf, shortened } from './answers.ts';
import { mostOutages, OrderRequests, resource } from './order-requests.ts';
import { identifierOf } from './renewal-info.ts';
import { validate } from './validate.ts';

type Job = AcmeJobs['order'];

const orderResource = resource.extend({
  authorizations: z.array(z.string()).max(100),
  finalize: z.string(),
  certificate: z.string().optional(),
});

async function place(requests: OrderRequests, { directory, names, chain }: Job): Promise<Answer> {
  const { newOrder, renewalInfo } = await readDirectory(directory);
  const identifiers = names.map((value) => ({ type: 'dns', value }));
  const replaces = renewalInfo && chain && identifierOf(chain);
  if (!replaces) return requests.post(newOrder, { identifiers });
  return requests.post(newOrder, { identifiers, replaces }).catch((error) => {
    // Another host may have replaced it already, or another account have ordered it.
    if (error instanceof Rebuff && error.kind === 'refused') return requests.post(newOrder, { identifiers });
    throw error;
  });
}

/** The authority may have issued the certificate though its answer was lost, so the order is asked before all is given up. */
async function finalized(requests: OrderRequests, url: string, csr: string) {
  let order = orderResource.parse(await requests.readPast('pending', url));
  if (order.status === 'processing') order = orderResource.parse(await requests.readPast('processing', url));
  for (let outages = 0; order.status === 'ready' && outages <= mostOutages; outages++) {
    const askedMs = await requests.post(order.finalize, { csr }).then(retryAfterOf, (error) => {
      if (!(error instanceof Rebuff) || error.kind !== 'down' || outages >= mostOutages) throw error;
      return Math.max(error.retryAfterMs, 1000 * 2 ** outages);
    });
    order = orderResource.parse(await requests.readPast('processing', url, askedMs));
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

async function complete(requests: OrderRequests, url: string, placed: Answer, job: Job): Promise<AcmeResult> {
  const failure = await validate(requests, orderResource.parse(placed.data).authorizations);
  if (failure) return failure;
  // A common name may have only 64 characters, and is not needed.
  const [, request] = await acme.crypto.createCsr({ altNames: job.names }, job.key);
  const csr = Buffer.from(String(request).split('-----')[2] ?? '', 'base64').toString('base64url');
  const { certificate, error } = await finalized(requests, url, csr);
  if (!certificate) throw new Rebuff('refused', error);
  return { type: 'issued', chain: checked(String((await requests.read(certificate)).data), job) };
}

/** The names that an answer finds fault with: by its subproblems, or else by its words. */
function blamedBy({ problem: { subproblems }, message }: Rebuff, names: string[]) {
  const words: string[] = message.toLowerCase().match(/[\w-]+(\.[\w-]+)+/g) ?? [];
  return names.flatMap((name) => {
    const own = subproblems.find(({ identifier }) => identifier?.value === name);
    const isBlamed = subproblems.length > 0 ? own : words.includes(name);
    return isBlamed ? { name, reason: shortened(own?.detail ?? message) } : [];
  });
}

function resultOf(error: unknown, { names }: Job): AcmeResult {
  if (!(error instanceof Rebuff) || error.kind === 'down') return failureOf(error);
  const failures = blamedBy(error, names);
  return failures.length > 0 ? { type: 'namesFailed', failures, retryAfterMs: error.retryAfterMs } : failureOf(error);
}

/** Places one order, or takes up the job's unfinished one, and sees it through. */
export async function order(job: Job): Promise<AcmeResult> {
  const requests = new OrderRequests(postAs(job));
  let { orderUrl } = job;
  try {
    const placed = await (orderUrl ? requests.post(orderUrl) : place(requests, job));
    orderUrl ??= z.string().max(longestUrl).parse(placed.headers.location);
    const result = await complete(requests, orderUrl, placed, job).catch((error) => resultOf(error, job));
    return { ...result, orderUrl };
  } catch (error) {
    // That it has forgotten an order says nothing against the names.
    if (orderUrl && error instanceof Rebuff && error.kind === 'refused')
      return { type: 'down', reason: shortened(`it has lost the order: ${error.message}`), retryAfterMs: 0 };
    return { ...resultOf(error, job), orderUrl };
  }
}
