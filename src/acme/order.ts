import { createPrivateKey, X509Certificate } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import acme from 'acme-client';
import * as z from 'zod';
import { type AcmeJobs, type AcmeResult, certificateBlocks } from '../contracts/acme-client.ts';
import { renewalTimeOf } from '../contracts/authority.ts';
import { type Post, postAs } from './account.ts';
import { type Answer, problem, Rebuff, readDirectory, retryAfterOf, shortened } from './answers.ts';
import { identifierOf } from './renewal-info.ts';

type Job = AcmeJobs['order'];
type NameFailure = { name: string; reason: string };

const patienceMs = 3_600_000;
const mostOutages = 4;

const resource = z.object({ status: z.string(), error: problem.optional() });
const orderResource = resource.extend({
  authorizations: z.array(z.string()).max(100),
  finalize: z.string(),
  certificate: z.string().optional(),
});
const authorization = resource.extend({
  identifier: z.object({ value: z.string() }),
  challenges: z.array(resource.extend({ type: z.string(), url: z.string() })).default([]),
});

/** Reads a resource until `isBusy` no longer holds for it, as often as the authority allows. */
async function settled(post: Post, url: string, isBusy: (data: unknown) => boolean, askedMs = 0): Promise<unknown> {
  const deadline = Date.now() + patienceMs;
  for (let [round, outages, waitMs] = [0, 0, askedMs]; ; round++) {
    if (Date.now() + waitMs > deadline)
      throw new Rebuff('limited', { detail: 'it takes more than an hour over the order' }, waitMs);
    await sleep(waitMs);
    const usualMs = Math.min(250 * 2 ** round, 20_000);
    try {
      const answer = await post(url);
      if (!isBusy(answer.data)) return answer.data;
      waitMs = Math.max(retryAfterOf(answer), usualMs);
    } catch (error) {
      // To give up is to waste an order that the authority has counted.
      if (!(error instanceof Rebuff) || error.kind === 'refused' || ++outages > mostOutages) throw error;
      waitMs = Math.max(error.retryAfterMs, usualMs);
    }
  }
}

const hasStatus = (status: string) => (data: unknown) => resource.parse(data).status === status;

async function place(post: Post, { directory, names, chain }: Job): Promise<Answer> {
  const { newOrder, renewalInfo } = await readDirectory(directory);
  const identifiers = names.map((value) => ({ type: 'dns', value }));
  const replaces = renewalInfo && chain && identifierOf(chain);
  if (!replaces) return post(newOrder, { identifiers });
  return post(newOrder, { identifiers, replaces }).catch((error) => {
    // Another host may have replaced it already, or another account have ordered it.
    if (error instanceof Rebuff && error.kind === 'refused') return post(newOrder, { identifiers });
    throw error;
  });
}

/** nginx answers the challenge by itself, from the account's thumbprint. */
async function validate(post: Post, url: string): Promise<NameFailure[]> {
  let state = authorization.parse((await post(url)).data);
  const challenge = state.challenges.find(({ type }) => type === 'http-01');
  if (state.status === 'pending' && challenge) {
    const askedMs = challenge.status === 'pending' ? retryAfterOf(await post(challenge.url, {})) : 0;
    state = authorization.parse(await settled(post, url, hasStatus('pending'), askedMs));
  }
  if (state.status === 'valid') return [];
  const name = state.identifier.value;
  const detail = state.challenges.find(({ error }) => error)?.error?.detail ?? `its check is ${state.status}`;
  return [{ name, reason: shortened(`${detail.slice(0, 400)}. Check that ${name} leads to port 80 of this host`) }];
}

/** The authority may have issued the certificate though its answer was lost, so the order is asked before all is given up. */
async function finalized(post: Post, url: string, finalize: () => Promise<Answer>) {
  for (let outages = 0; ; outages++) {
    const askedMs = await finalize().then(retryAfterOf, (error) => {
      if (!(error instanceof Rebuff) || error.kind !== 'down' || outages >= mostOutages) throw error;
      return Math.max(error.retryAfterMs, 1000 * 2 ** outages);
    });
    const order = orderResource.parse(await settled(post, url, hasStatus('processing'), askedMs));
    if (order.status !== 'ready' || outages >= mostOutages) return order;
  }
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

async function carryOut(job: Job): Promise<AcmeResult> {
  const post = postAs(job);
  const placed = await place(post, job);
  const url = z.string().parse(placed.headers.location);
  const { authorizations, finalize } = orderResource.parse(placed.data);
  const failures: NameFailure[] = [];
  // All of them, so that the next order knows every name to leave out. In turn, to keep within limits on requests.
  for (const each of authorizations) failures.push(...(await validate(post, each)));
  if (failures.length > 0) return { type: 'namesFailed', failures, retryAfterMs: 0 };

  await settled(post, url, hasStatus('pending'));
  // A common name may have only 64 characters, and is not needed.
  const [, request] = await acme.crypto.createCsr({ altNames: job.names }, job.key);
  const csr = Buffer.from(String(request).split('-----')[2] ?? '', 'base64').toString('base64url');
  const { certificate, error } = await finalized(post, url, () => post(finalize, { csr }));
  if (!certificate) throw new Rebuff('refused', error);
  return { type: 'issued', chain: checked(String(await settled(post, certificate, () => false)), job) };
}

/** The names that an answer finds fault with: by its subproblems, or else by its words. */
function blamedBy({ problem: { subproblems }, message }: Rebuff, names: string[]): NameFailure[] {
  const words: string[] = message.toLowerCase().match(/[\w-]+(\.[\w-]+)+/g) ?? [];
  return names.flatMap((name) => {
    const own = subproblems.find(({ identifier }) => identifier?.value === name);
    const isBlamed = subproblems.length > 0 ? own : words.includes(name);
    return isBlamed ? { name, reason: shortened(own?.detail ?? message) } : [];
  });
}

/** Places one order, and sees it through. */
export function order(job: Job): Promise<AcmeResult> {
  return carryOut(job).catch((error) => {
    if (!(error instanceof Rebuff) || error.kind === 'down') throw error;
    const failures = blamedBy(error, job.names);
    if (failures.length === 0) throw error;
    return { type: 'namesFailed', failures, retryAfterMs: error.retryAfterMs };
  });
}
