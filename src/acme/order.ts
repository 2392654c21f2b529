import { readFileSync } from 'node:fs';
import acme from 'acme-client';
import PQueue from 'p-queue';
import type { OrderFailure } from '../../machines/effects.ts';
import {
  type Authority,
  accountKeyFile,
  newKey,
  readIssued,
  readRefusal,
  storeIssued,
  storeRefusal,
} from '../contracts/authority.ts';
import { messageOf } from '../os/failure.ts';
import { printable } from '../os/printable.ts';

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

const leastPauseMs = 15 * 60_000;
const longestPauseMs = 7 * 24 * 3_600_000;

async function openAccount({ directory, email, folder }: Authority): Promise<acme.Client> {
  const accountKey = readFileSync(accountKeyFile(folder));
  const client = new acme.Client({
    directoryUrl: directory,
    accountKey,
    backoffMin: 500,
    backoffMax: 20_000,
    backoffAttempts: 12,
  });
  await client.createAccount({ termsOfServiceAgreed: true, contact: [`mailto:${email}`] });
  return client;
}

/** Gives the chain and its key. nginx answers the challenge by itself, from the account's thumbprint. */
async function order(client: acme.Client, hostName: string): Promise<string> {
  // A common name may have only 64 characters, and is not needed.
  const [key, csr] = await acme.crypto.createCsr({ altNames: [hostName] }, newKey());
  const nothing = async () => {};
  const chain = await client
    .auto({
      csr,
      challengePriority: ['http-01'],
      skipChallengeVerification: true,
      challengeCreateFn: nothing,
      challengeRemoveFn: nothing,
    })
    .catch((error) => {
      throw error instanceof Unavailable
        ? error
        : new Error(`${messageOf(error)}. Check that ${hostName} leads to port 80 of this host`);
    });
  return `${chain.trim()}\n${key}`;
}

export async function orderCertificate(
  authority: Authority,
  hostName: string,
  signal: AbortSignal,
): Promise<OrderFailure | undefined> {
  const refusal = readRefusal(authority, hostName);
  if (refusal) return { ...refusal, counted: false };
  // Renewals go first, so that new names that keep failing let no certificate expire.
  const place = { signal, priority: readIssued(authority, hostName) ? 1 : 0 };
  const fail = (error: unknown) => failureOf(error, authority, hostName);
  try {
    const client = await atOnce.add(() => openAccount(authority), place);
    await allowance.add(() => {}, place);
    // Once sent, an order counts, so its result is stored even if nobody waits for it any longer.
    return await atOnce.add(
      () =>
        order(client, hostName)
          .then((pem) => void storeIssued(authority, hostName, pem))
          .catch(fail),
      place,
    );
  } catch (error) {
    signal.throwIfAborted();
    return fail(error);
  }
}

function failureOf(error: unknown, authority: Authority, hostName: string): OrderFailure {
  const isDown = error instanceof Unavailable && !error.isRateLimit;
  const reason = `${authority.directory} ${isDown ? 'is not available' : 'issued no certificate'}: ${printable(messageOf(error)).slice(0, 800)}`;
  const retryAfterMs = error instanceof Unavailable ? Math.min(error.retryAfterMs, longestPauseMs) : 0;
  if (!isDown) storeRefusal(authority, hostName, reason, new Date(Date.now() + Math.max(retryAfterMs, leastPauseMs)));
  return { reason, counted: !isDown, retryAfterMs };
}
