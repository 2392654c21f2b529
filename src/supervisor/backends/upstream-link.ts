import { closeSync, existsSync, lstatSync, lutimesSync, rmSync, writeFileSync } from 'node:fs';
import { lockOf, portFileOf, upstreamLinkOf } from '../../contracts/service-role.ts';
import { tryLock } from '../../os/lock.ts';
import { replaceLink } from '../../storage/replace.ts';

/**
 * The link that nginx follows, for each request, to a site's PHP or to one of its services. While a service is ready
 * the link leads straight to it. Otherwise it leads to the activation socket. So a change needs no reload.
 */
export class UpstreamLink {
  readonly #socket: string;
  readonly #link: string;
  #target: string;
  #isOpen = false;

  constructor(socket: string) {
    this.#socket = socket;
    this.#target = socket;
    this.#link = upstreamLinkOf(socket);
  }

  /** Also makes a deleted link again. */
  open(): void {
    if (this.#isOpen && lstatSync(this.#link, { throwIfNoEntry: false })) return;
    this.#isOpen = true;
    this.leadTo(this.#target);
  }

  leadTo(target: string): void {
    this.#target = target;
    if (this.#isOpen) this.#point(target);
  }

  /** Back to the activation socket, unless it leads to a successor by now. */
  leave(target: string): void {
    if (this.#target === target) this.leadTo(this.#socket);
  }

  /** Whether nginx has followed it since the last asking. The kernel notes that in the link's access time. */
  wasUsedFor(target: string): boolean {
    if (this.#target !== target) return false;
    const used = Boolean(lstatSync(this.#link, { throwIfNoEntry: false })?.atimeMs);
    if (used) lutimesSync(this.#link, 0, 0);
    return used;
  }

  close(): void {
    this.#isOpen = false;
    rmSync(this.#link, { force: true });
    this.dropUnusedLock();
  }

  /** While a removed background worker is still ending, one that is added in its place must meet the same lock. */
  dropUnusedLock(): void {
    const lock = lockOf(this.#link);
    const held = !existsSync(this.#socket) && existsSync(lock) ? tryLock(lock) : undefined;
    if (held === undefined) return;
    rmSync(lock);
    closeSync(held);
  }

  #point(target: string): void {
    try {
      // A link cannot lead to a port, so it leads to an empty file with the address in its name.
      if (target.startsWith(portFileOf(this.#link, ''))) writeFileSync(target, '');
      replaceLink(this.#link, existsSync(target) ? target : this.#socket);
    } catch {
      // The folder is full or gone. No link is safer than one to a port that is about to be free.
      rmSync(this.#link, { force: true });
    }
  }
}
