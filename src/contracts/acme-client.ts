import * as z from 'zod';

/** What an authority gave the administrator to tie an account to a customer (RFC 8555, section 7.3.4). */
export interface Binding {
  kid: string;
  hmacKey: string;
}

interface Caller {
  directory: string;
  accountKey: string;
}

/** The client keeps nothing between jobs, so each has all that it needs. A `chain` is the stored one, without its key. */
export interface AcmeJobs {
  account: Caller & { email: string; binding: Binding | undefined };
  /** With an `orderUrl`, it goes on with that order and places none. */
  order: Caller & { accountUrl: string; names: string[]; key: string; chain: string | undefined; orderUrl?: string };
  renewalInfo: { directory: string; chain: string };
}

export type AcmeCommand = { [Type in keyof AcmeJobs]: { type: Type; id: number; job: AcmeJobs[Type] } }[keyof AcmeJobs];

export const orderTimeoutMs = 3_600_000;
export const longestReason = 800;
export const longestUrl = 2000;
export const certificateBlocks = /-----BEGIN CERTIFICATE-----\n[A-Za-z\d+/=\n]+-----END CERTIFICATE-----\n/g;

const reason = z.string().max(longestReason);
const retryAfterMs = z.number().nonnegative();
const chain = z
  .string()
  .min(1)
  .max(65_536)
  .refine((text) => text.replace(certificateBlocks, '') === '');

const url = z.string().max(longestUrl);
/** `orderUrl` is set once the authority has created an order, even one that failed. */
const anyResult = z.strictObject({ orderUrl: url.optional() });

const result = z.discriminatedUnion('type', [
  anyResult.extend({ type: z.literal('account'), url }),
  anyResult.extend({ type: z.literal('issued'), chain }),
  /** The order failed because of these names. */
  anyResult.extend({
    type: z.literal('namesFailed'),
    failures: z.array(z.strictObject({ name: z.string(), reason })).min(1),
    retryAfterMs,
  }),
  /** ARI (RFC 9773). An authority without it gives no `window`. */
  anyResult.extend({
    type: z.literal('renewalInfo'),
    window: z.strictObject({ start: z.int(), end: z.int() }).optional(),
    retryAfterMs,
  }),
  anyResult.extend({ type: z.enum(['down', 'limited', 'refused']), reason, retryAfterMs }),
]);

export const acmeReport = z.strictObject({ id: z.int(), result });

export type AcmeReport = z.infer<typeof acmeReport>;
export type AcmeResult = AcmeReport['result'];
