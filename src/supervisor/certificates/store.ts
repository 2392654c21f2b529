import { readFileSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import {
  type Authority,
  bundleFile,
  makeFolderFor,
  readBundle,
  siteFolder,
  writeSecret,
} from '../../certificates/authority.ts';
import { recordFormat } from '../../storage/record.ts';

const history = z.object({
  /** When the last day's orders ended, oldest first. Renewals that succeeded are left out. */
  orders: z.array(z.number()),
  /** The names that failed while others did not. */
  failures: z.array(z.object({ name: z.string(), reason: z.string(), count: z.int(), retryAt: z.number() })),
  /** The renewal information (ARI) for the certificate with this digest. Stored files know it by this name. */
  advice: z
    .object({
      digest: z.string(),
      askAt: z.number(),
      window: z.object({ start: z.number(), end: z.number(), chosen: z.number() }).optional(),
    })
    .optional(),
});

const format = recordFormat(1, history.parse, { flush: true });

export type History = z.infer<typeof history>;

export const noHistory: History = { orders: [], failures: [] };

/** One site's files under one authority. What limits orders is on disk, so that no restart or new actor forgets it. */
export class SiteStore {
  readonly #bundle: string;
  readonly #refusal: string;
  readonly #history: string;

  constructor(authority: Authority, hostName: string) {
    this.#bundle = bundleFile(authority, hostName);
    this.#refusal = join(siteFolder(authority, hostName), 'refusal');
    this.#history = join(siteFolder(authority, hostName), 'history.json');
  }

  readBundle() {
    return readBundle(this.#bundle);
  }

  writeBundle(chain: string, key: string): void {
    writeSecret(this.#bundle, chain + key);
  }

  /** The file's time is when the site may order again. */
  writeRefusal(reason: string, until: Date): void {
    writeSecret(this.#refusal, reason);
    utimesSync(this.#refusal, until, until);
  }

  readRefusal(): { reason: string; retryAfterMs: number } | undefined {
    const retryAfterMs = (statSync(this.#refusal, { throwIfNoEntry: false })?.mtimeMs ?? 0) - Date.now();
    return retryAfterMs > 0 ? { reason: readFileSync(this.#refusal, 'utf8'), retryAfterMs } : undefined;
  }

  /** A lost history only lets the next order come early, so it is no error. */
  readHistory(): History {
    return format.read(this.#history) ?? noHistory;
  }

  changeHistory(change: (old: History) => Partial<History>): void {
    const old = this.readHistory();
    makeFolderFor(this.#history);
    format.write(this.#history, { ...old, ...change(old) });
  }
}
