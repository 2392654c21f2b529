import * as z from 'zod';
import type { PasswordJob } from '../passwords/password-copy.ts';

export interface WatchOrder {
  home: string;
  config: string;
  /** How the settings file and each home looked when they were last read, by path. */
  fingerprints: Record<string, string>;
}

export type ClerkCommand =
  /** `path` leads to one of the supervisor's descriptors, which stays open until the clerk has answered. */
  | { type: 'append'; site: string; path: string; text: string }
  /** The password files whose copies are to be kept up to date from now on. */
  | { type: 'passwords'; jobs: PasswordJob[] }
  /** With no order, the watching ends. */
  | { type: 'watch'; order?: WatchOrder };

export const clerkReport = z.discriminatedUnion('type', [
  /** Also where the write failed. */
  z.object({ type: z.literal('appended'), site: z.string() }),
  /** What is wrong with a password file that has changed. */
  z.object({ type: z.literal('warned'), site: z.string(), warnings: z.array(z.string()) }),
  /** With the uid of each changed home, or null for a change that only the administrator can make. */
  z.object({ type: z.literal('changed'), owners: z.array(z.int().nonnegative().nullable()) }),
]);

export type ClerkReport = z.infer<typeof clerkReport>;
