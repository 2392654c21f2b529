import { readFileSync } from 'node:fs';
import acme from 'acme-client';
import PQueue from 'p-queue';
import type { OrderFailure } from '../../machines/effects.ts';
import { messageOf } from '../errors/failure.ts';
import { printable } from '../errors/printable.ts';
import { type Authority, accountKeyFile, newKey, storeIssued } from './authority.ts';

/** An answer that says to come back later, or no answer at all. */
class Unavailable extends Error {
  readonly isRateLimit: boolean;
  readonly retryAfterMs: number;

  constructor(cause: string, status?: number, retryAfter = '') {
    super(cause);
    this.isRateLimit = status === 429;
    this.retryAfterMs =
      (/^\d+$/.test(retryAfter) ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - Date.now()) || 0;
  }
}

// The library would retry by itself, out of the certificate machine's sight, and wait without limit for an answer.
acme.axios.interceptors.response.clear();
acme.axios.interceptors.request.clear();
Object.assign(acme.axios.defaults, { timeout: 30_000, maxContentLength: 1024 * 1024, validateStatus: null });
acme.axios.interceptors.response.use(
  (response) => {
    const { status, data, headers } = response;
    if (status !== 429 && status < 500) return response;
    throw new Unavailable(String(data?.detail ?? `status ${status}`), status, headers['retry-after']);
  },
  (error) => Promise.reject(new Unavailable(messageOf(error) || String(error.code))),
);

const atOnce = new PQueue({ concurrency: 2 });
/** Let's Encrypt allows an account 300 new orders in three hours. */
const allowance = new PQueue({ intervalCap: 140, interval: 3 * 3_600_000 });

/** Orders and stores a certificate. nginx answers the challenge by itself, from the account's thumbprint. */
export function orderCertificate(
  authority: Authority,
  hostName: string,
  signal: AbortSignal,
): Promise<OrderFailure | undefined> {
  const { directory, email, folder } = authority;
  let hasOrdered = false;

  async function order(): Promise<undefined> {
    const accountKey = readFileSync(accountKeyFile(folder));
    const client = new acme.Client({
      directoryUrl: directory,
      accountKey,
      backoffMin: 500,
      backoffMax: 20_000,
      backoffAttempts: 12,
    });
    await client.createAccount({ termsOfServiceAgreed: true, contact: [`mailto:${email}`] });
    await allowance.add(() => {}, { signal });
    hasOrdered = true;
    // A common name may have only 64 characters, and is not needed.
    const [key, csr] = await acme.crypto.createCsr({ altNames: [hostName] }, newKey());
    const nothing = async () => {};
    const chain = await client.auto({
      csr,
      challengePriority: ['http-01'],
      skipChallengeVerification: true,
      challengeCreateFn: nothing,
      challengeRemoveFn: nothing,
    });
    storeIssued(authority, hostName, `${chain.trim()}\n${key}`);
  }

  return atOnce.add<undefined>(order, { signal }).catch((error) => {
    const isDown = error instanceof Unavailable && !error.isRateLimit;
    const cause = printable(messageOf(error)).slice(0, 500);
    const hint =
      hasOrdered && !(error instanceof Unavailable) ? `. Check that ${hostName} leads to port 80 of this host` : '';
    return {
      reason: `${directory} ${isDown ? 'is not available' : 'issued no certificate'}: ${cause}${hint}`,
      counted: hasOrdered || !isDown,
      retryAfterMs: error instanceof Unavailable ? error.retryAfterMs : 0,
    };
  });
}
