import * as z from 'zod';
import type { Layout } from '../storage/layout.ts';
import type { Options } from './options.ts';
import type { Claim } from './owners.ts';
import { type Tenant, tenant } from './tenant.ts';

/** A plan that an owner asked for reads only the claimed homes anew. All else stays as it is in force. */
export interface OwnerScope {
  claim: Claim;
  inForce: Tenant[];
  /** The text of the administrator's settings. */
  settings: string;
}

export interface PlanJob {
  options: Options;
  number: number;
  /** Sites' keys and socket names derive from it, and so stay the same across reloads. */
  secret: string;
  /** nginx keeps its Unix listeners across a reload even when their files are gone, so then they need new names. */
  socketSuffix: string;
  /** Opens no log and stores nothing. */
  dryRun: boolean;
  /** Has nginx try the whole configuration as it will be served, and not only the files that are new. */
  testsWholeConfig?: boolean;
  /** Where to write, which for a dry run is a temporary folder. */
  layout: Layout;
  /** The generation's own folder, and that of one whose compiled sites may be used again. */
  folder: string;
  previousFolder?: string;
  scope?: OwnerScope;
}

export type PlannerCommand =
  /** `failedSteps` has, for each step that an earlier planner did not survive, what to tell the site's owner. */
  | { type: 'plan'; job: PlanJob; failedSteps: Record<string, string> }
  /** The answer to `homesRead`: how nginx can reach each log, by its `file`. */
  | { type: 'logsHeld'; paths: Record<string, string> };

const path = z.string().startsWith('/');
const count = z.int().nonnegative();

const openedLog = z.object({
  /** Its device and inode. */
  file: z.string(),
  /** The planner's own descriptor. */
  fd: count,
  isLocal: z.boolean(),
});

const planned = z.object({
  /** The nginx binary that tested it, and the arguments that point nginx at `<run folder>/nginx.conf`. */
  command: z.tuple([path], z.string()),
  /** The fingerprints of the programs that were installed. That of a php-fpm which no site needs is empty. */
  installed: z.object({ nginx: z.string(), nginxVersion: z.string(), phpFpm: z.string() }),
  /** The whole configuration, in a folder of its own. `<run folder>/nginx.conf` links to the one in force. */
  configFile: path,
  /** Answers any HTTP request with the number of the generation that nginx serves. */
  socket: path,
  /** Where nginx's inner server for whom pages listens, if there is one. */
  innerSocket: path.optional(),
  /** The Unix sockets on which root's own site.cfg files have nginx listen. */
  rootsSockets: z.array(path),
  /** nginx's worker account. */
  nginxUser: z.object({ uid: count, gid: count, user: z.string(), group: z.string() }),
  listeners: z.array(z.looseObject({ host: z.union([z.ipv4(), z.ipv6()]), port: count })),
  /** Where the default site answers. */
  defaultUrls: z.array(z.string()),
  /** Things to tell the administrator that belong to no tenant, such as skipped folders. */
  notices: z.array(z.string()),
  /** Under --watch: a digest of all inputs but the generation's number. */
  digest: z.string(),
  /** Under --watch: each watched path's fingerprint just before it was read. */
  fingerprints: z.record(z.string(), z.string()),
  /** Whether the folder of homes is on a file system that always answers. */
  homesAreLocal: z.boolean(),
});

export const plannerReport = z.discriminatedUnion('type', [
  /** Work for a site begins. Only a step that `compiles` is deterministic. */
  z.object({ type: z.literal('step'), key: z.string(), compiles: z.boolean() }),
  z.object({ type: z.literal('stepsOver') }),
  z.object({ type: z.literal('homesRead'), homes: count, logs: z.array(openedLog) }),
  z.object({ type: z.literal('tenant'), tenant }),
  z.object({ type: z.literal('planned'), planned }),
  z.object({ type: z.literal('failed'), reason: z.string(), code: z.string().optional() }),
]);

export type PlannerReport = z.infer<typeof plannerReport>;
export type Step = Extract<PlannerReport, { type: 'step' }>;
export type OpenedLog = z.infer<typeof openedLog>;
export type Planned = z.infer<typeof planned>;
