import { dirname } from 'node:path';
import type { Layout } from '../settings/layout.ts';
import { appendToErrorLog } from '../sites/error-log.ts';
import type { Tenant } from '../sites/tenant.ts';
import type { WorkerSettings } from '../worker/protocol.ts';
import { Gate } from './gate.ts';
import type { WorkerProcess } from './worker-process.ts';

/** What stands behind nginx for one tenant: its sockets and its workers. */
export class Backend {
  readonly id: string;
  readonly gates = { cgi: new Gate(), wsx: new Gate() };
  readonly workers = new Set<WorkerProcess>();
  readonly #layout: Layout;
  #tenant: Tenant;

  constructor(id: string, tenant: Tenant, layout: Layout) {
    this.id = id;
    this.#tenant = tenant;
    this.#layout = layout;
  }

  get tenant(): Tenant {
    return this.#tenant;
  }

  get workerSettings(): WorkerSettings {
    const { home, documentRoot, binFolder, urlPrefix, key, owner, settings } = this.#tenant;
    const { limits, locale, wsx } = settings;
    const env = {
      HOME: home,
      USER: owner.name,
      LOGNAME: owner.name,
      PATH: [...new Set([this.#layout.bin, '/usr/local/bin', '/usr/bin', '/bin', dirname(process.execPath)])].join(':'),
      LANG: 'C.UTF-8',
      PYTHONUNBUFFERED: '1',
      JSITE_TEXT_SOCKET: this.#layout.textSocket,
      ...settings.env,
    };
    return { home, documentRoot, binFolder, urlPrefix, key, limits, locale, wsx, env };
  }

  update(tenant: Tenant): void {
    this.#tenant = tenant;
    for (const worker of this.workers) worker.send({ type: 'configure', settings: this.workerSettings });
  }

  log(lines: string[]): void {
    if (this.#tenant.errorLog !== undefined) appendToErrorLog(this.#tenant.errorLog, lines);
  }

  close(): void {
    this.gates.cgi.close();
    this.gates.wsx.close();
    // The descriptor closes with its generation, and its number may then belong to another site's log.
    this.#tenant = { ...this.#tenant, errorLog: undefined };
  }
}
