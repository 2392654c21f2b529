import acme from 'acme-client';
import * as z from 'zod';
import { type AcmeResult, longestReason } from '../contracts/acme-client.ts';
import { messageOf } from '../errors/failure.ts';

export interface AcmeResponse {
  status: number;
  data: unknown;
  headers: Record<string, unknown>;
}

const fault = z.object({ type: z.string().default(''), detail: z.string().optional() });
export const problem = fault.extend({
  subproblems: z.array(fault.extend({ identifier: z.object({ value: z.string() }).optional() })).default([]),
});

export const shortened = (reason: string) => reason.slice(0, longestReason);

export function retryAfterOf({ headers }: AcmeResponse): number {
  const text = String(headers['retry-after']);
  const ms = /^\d+$/.test(text) ? Number(text) * 1000 : Date.parse(text) - Date.now();
  return Math.min(Math.max(ms || 0, 0), Number.MAX_SAFE_INTEGER);
}

/** An error response from the authority, or no response. */
export class AcmeError extends Error {
  readonly kind: 'down' | 'limited' | 'refused';
  readonly problem: z.infer<typeof problem>;
  readonly retryAfterMs: number;

  constructor(kind: AcmeError['kind'], details: unknown, retryAfterMs = 0, otherwise = 'it gave no reason') {
    const parsed = problem.safeParse(details).data ?? problem.parse({});
    super(parsed.detail ?? otherwise);
    this.kind = kind;
    this.problem = parsed;
    this.retryAfterMs = retryAfterMs;
  }
}

export function failureOf(error: unknown): AcmeResult {
  const { kind = 'refused', retryAfterMs = 0 } = error instanceof AcmeError ? error : {};
  const reason = error instanceof z.ZodError ? 'its answer is not ACME. Check --acme-directory' : messageOf(error);
  return { type: kind, reason: shortened(reason), retryAfterMs };
}

// The library would retry by itself, out of the certificate machine's sight, and wait without limit for an answer.
acme.axios.interceptors.response.clear();
acme.axios.interceptors.request.clear();
Object.assign(acme.axios.defaults, { maxContentLength: 1024 * 1024, validateStatus: null });
acme.axios.interceptors.request.use((request) => Object.assign(request, { signal: AbortSignal.timeout(30_000) }));
acme.axios.interceptors.response.use(
  (answer) => {
    const { status, data } = answer;
    // The library sends a request again that had a stale nonce.
    if (status < 400 || data?.type === 'urn:ietf:params:acme:error:badNonce') return answer;
    const kind = status >= 500 ? 'down' : status === 429 ? 'limited' : 'refused';
    throw new AcmeError(kind, data, retryAfterOf(answer), `status ${status}`);
  },
  (error) => {
    const detail = error.code === 'ERR_CANCELED' ? 'it did not answer' : messageOf(error) || String(error.code);
    throw new AcmeError('down', { detail });
  },
);

export const get = (url: string): Promise<AcmeResponse> => acme.axios.get(url);

const directory = z.object({ newOrder: z.string(), renewalInfo: z.string().optional() });

export const readDirectory = async (url: string) => directory.parse((await get(url)).data);
