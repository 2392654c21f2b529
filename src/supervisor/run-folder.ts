import { chmodSync, closeSync, existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import { join } from 'node:path';
import type { Options } from '../contracts/options.ts';
import { ownersSocketName } from '../contracts/owners.ts';
import { Failure } from '../errors/failure.ts';
import { listenAt } from '../os/listen-at.ts';
import { tryLock } from '../os/lock.ts';
import { isRoot } from '../os/processes.ts';
import { controlSocketName, type Layout, layoutOf } from '../storage/layout.ts';
import { serveControl } from './control-server.ts';
import { makeRunFolder } from './tmpfs/make-run-folder.ts';

const lockName = 'jsite.lock';

/** One instance's folder in the run root, with its lock, its control socket and the owners' socket. */
export class RunFolder {
  readonly #options: Options;
  readonly #layout: Layout;
  readonly #handle: Parameters<typeof serveControl>[1];
  readonly #welcomeOwner: (socket: Socket) => void;
  #lock: number | undefined;
  #servers: Server[] = [];

  constructor(options: Options, handle: Parameters<typeof serveControl>[1], welcomeOwner = (_: Socket) => {}) {
    this.#options = options;
    this.#layout = layoutOf(options);
    this.#handle = handle;
    this.#welcomeOwner = welcomeOwner;
  }

  get isClaimed(): boolean {
    return this.#lock !== undefined;
  }

  get isWhole(): boolean {
    return [controlSocketName, ownersSocketName].every((name) => existsSync(this.#path(name)));
  }

  /** The folder is emptied at quit, so one that holds another service's files is refused. */
  lock(): void {
    const { runFolder } = this.#layout;
    const entries = readdirSync(runFolder);
    if (entries.length > 0 && !entries.includes(lockName) && !this.isClaimed) {
      throw new Failure(`${runFolder} holds files that are not jsite's. Name a new or empty folder with -f.`);
    }
    const old = this.#lock;
    this.#lock = tryLock(this.#path(lockName));
    if (old !== undefined) closeSync(old);
    if (!this.isClaimed)
      throw new Failure(`Another jsite uses ${runFolder}. Quit it with -q, or name another folder with -f.`);
  }

  /** Also mends a folder that was deleted. */
  async furnish(): Promise<void> {
    makeRunFolder(this.#options);
    if (!existsSync(this.#path(lockName))) this.lock();
    for (const folder of [this.#layout.sockets, this.#layout.bin]) {
      mkdirSync(folder, { recursive: true });
      chmodSync(folder, 0o711);
    }
    writeFileSync(this.#layout.readyFile, '');
    if (this.#servers.length > 0 && this.isWhole) return;
    writeFileSync(this.#path('jsite.pid'), `${process.pid}\n`);
    this.#closeServers();
    const owners = createServer(this.#welcomeOwner);
    this.#servers = [owners, await serveControl(this.#path(controlSocketName), this.#handle)];
    await listenAt(owners, this.#path(ownersSocketName));
    // Without root every site is the one user's, so nobody else has business here.
    if (isRoot) chmodSync(this.#path(ownersSocketName), 0o666);
  }

  withdrawReadiness(): void {
    if (this.isClaimed) rmSync(this.#layout.readyFile, { force: true });
  }

  /** Removes jsite's own entries only: another instance's folder may lie inside this one. */
  empty({ keepLock }: { keepLock: boolean }): void {
    const { generations, sockets, nginxSockets, nginxConfig, nginxPidFile, manual, bin, textSocket, readyFile } =
      this.#layout;
    const own = [generations, sockets, nginxSockets, nginxConfig, nginxPidFile, manual, bin, textSocket, readyFile];
    const names = [controlSocketName, ownersSocketName, 'jsite.pid', ...(keepLock ? [] : [lockName])];
    for (const path of [...own, ...names.map((name) => this.#path(name))])
      rmSync(path, { recursive: true, force: true });
    if (keepLock) return;
    // An open file or a bound socket would keep the tmpfs busy.
    this.#closeServers();
    if (this.#lock !== undefined) closeSync(this.#lock);
    this.#lock = undefined;
  }

  #closeServers(): void {
    for (const server of this.#servers.splice(0)) server.close();
  }

  #path(name: string): string {
    return join(this.#layout.runFolder, name);
  }
}
