// nginx gets a copy of each password file in a home. The file itself could be a FIFO, or hold a hash that takes seconds.
import { hash } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import type { Tenant } from '../contracts/tenant.ts';
import { codeOf } from '../errors/failure.ts';
import { orNothing } from '../errors/or-nothing.ts';
import type { NginxAccount, Owner } from '../os/accounts.ts';
import { O_PATH, pathOf } from '../os/follow-root-links.ts';
import { asOwner } from '../os/identity.ts';
import { readPart } from '../os/read-part.ts';
import { replaceFile } from '../storage/replace.ts';
import { checkPasswords } from './check-passwords.ts';

export type PasswordFile = NonNullable<Tenant['passwordFiles']>[number];

/** All that it takes to copy one site's files. */
export interface PasswordJob extends Pick<Tenant, 'name' | 'home' | 'owner' | 'links'> {
  files: PasswordFile[];
  nginx: NginxAccount;
}

export function passwordJobOf(tenant: Tenant, nginx: NginxAccount): PasswordJob {
  const { name, home, owner, links, passwordFiles = [] } = tenant;
  return { name, home, owner, links, files: passwordFiles, nginx };
}

/** Checking takes time at each reload, so a site's files share 2 MiB. */
const mostKiB = ({ files }: PasswordJob) => Math.floor(2048 / Math.max(files.length, 2));
/** A file system's clock may be this coarse, so a file that is younger is copied once more. */
const tickMs = 2000;

/** A copy's first line, a comment with the fingerprint of its source. */
export function fingerprintLine(stat: fs.Stats | undefined): string {
  const state = stat && [stat.dev, stat.ino, stat.size, stat.ctimeMs, Math.abs(Date.now() - stat.ctimeMs) < tickMs];
  return `# ${hash('sha256', String(state))}\n`;
}

/** Throws with a reason that is fit for the owner. With `within`, no link may lead out of that folder. */
function readAs(reader: Owner, source: string, kiB: number, within?: string): string {
  return asOwner(reader, () => {
    const handle = fs.openSync(source, O_PATH);
    try {
      const stat = fs.fstatSync(handle);
      if (within && !fs.readlinkSync(pathOf(handle)).startsWith(`${within}/`)) throw new Error('it is not in the home');
      if (!stat.isFile()) throw new Error('it is not a regular file');
      if (stat.size > kiB * 1024) throw new Error(`it is larger than ${kiB} KiB, its part of the site's 2 MiB`);
      return readPart(pathOf(handle), stat.size).toString('latin1');
    } finally {
      fs.closeSync(handle);
    }
  });
}

function read(source: string, job: PasswordJob): string {
  const { owner, nginx, home, links } = job;
  try {
    return readAs(owner, source, mostKiB(job));
  } catch (error) {
    // An administrator may have made it readable only by nginx.
    const within = links === 'owner' ? fs.realpathSync.native(home) : undefined;
    const text =
      codeOf(error) === 'EACCES' &&
      orNothing(() => readAs({ ...nginx, name: nginx.user }, source, mostKiB(job), within));
    if (typeof text !== 'string') throw error;
    return text;
  }
}

function checked(source: string, job: PasswordJob): ReturnType<typeof checkPasswords> {
  try {
    return checkPasswords(read(source, job), source);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const why = code === 'ENOENT' ? 'there is no such file' : code ? `it cannot be read (${code})` : message;
    const fix = `Write a plain file there that ${job.owner.name} can read, with a line "name:hash" for each user.`;
    return { kept: '', warning: `${source}: nobody is let in, since ${why}. ${fix}` };
  }
}

/** Brings a copy up to date, and returns what to warn the owner of. The home's file system may never answer. */
export function copyPasswords({ source, copy }: PasswordFile, job: PasswordJob): string | undefined {
  const heading = fingerprintLine(orNothing(() => fs.statSync(source)));
  const { kept, warning } = checked(source, job);
  const text = heading + kept;
  if (orNothing(() => fs.readFileSync(copy, 'latin1')) === text) return warning;
  try {
    // Its folder lets in only root and nginx.
    replaceFile(copy, Buffer.from(text, 'latin1'), { mode: 0o644 });
    return warning;
  } catch (error) {
    // The old copy would go on letting in whom the owner has just taken out.
    fs.rmSync(copy, { force: true });
    return `${source}: nobody is let in, since jsite cannot store its copy (${codeOf(error)}). Tell the administrator.`;
  }
}

export function removeUnusedCopies(folder: string, tenants: Tenant[]): void {
  const used = new Set(tenants.flatMap(({ passwordFiles = [] }) => passwordFiles.map(({ copy }) => copy)));
  for (const name of orNothing(() => fs.readdirSync(folder)) ?? []) {
    // A name that ends in digits is the temporary file of a copier at work.
    if (!used.has(join(folder, name.replace(/\.\d+$/, '')))) fs.rmSync(join(folder, name), { force: true });
  }
}
