import acme from 'acme-client';
import type { AcmeJobs, AcmeResult } from '../contracts/acme-client.ts';
import { AcmeError, type AcmeResponse } from './responses.ts';

/** Sends a request that the account has signed. With no payload it only reads. */
export type Post = (url: string, payload?: object) => Promise<AcmeResponse>;

interface Signer {
  api: { apiRequest(url: string, payload: object | null, statuses: number[]): Promise<AcmeResponse> };
}

/** Makes the account, or finds the one that the key has. */
export async function openAccount({ directory, accountKey, email, binding }: AcmeJobs['account']): Promise<AcmeResult> {
  const client = new acme.Client({ directoryUrl: directory, accountKey, externalAccountBinding: binding });
  await client.createAccount({ termsOfServiceAgreed: true, contact: [`mailto:${email}`] }).catch((error) => {
    if (!(error instanceof AcmeError && error.problem.type.endsWith(':externalAccountRequired'))) throw error;
    throw new Error('it wants an external account binding. Get one from it, and give that with --acme-eab');
  });
  return { type: 'account', url: client.getAccountUrl() };
}

export function postAs({ directory, accountKey, accountUrl }: AcmeJobs['order']): Post {
  // The client's own methods hide the headers of an answer, and with them Retry-After.
  const { api } = new acme.Client({ directoryUrl: directory, accountKey, accountUrl }) as unknown as Signer;
  return (url, payload) => api.apiRequest(url, payload ?? null, [200, 201]);
}
