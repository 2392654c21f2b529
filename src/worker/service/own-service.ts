import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { listenOf } from '../../contracts/service-role.ts';
import type { WorkerSettings } from '../../contracts/worker.ts';
import type { ServiceSettings } from '../../settings/service-settings.ts';
import type { Invocation } from '../spawn/program.ts';
import { findProgram } from './find-program.ts';
import type { ServiceListener } from './listener.ts';
import { listensElsewhere } from './listens-elsewhere.ts';

const healthEveryMs = 3000;
const unhealthyForMs = 20_000;

/** Only the process itself knows its pid before it starts. */
const tellingPid = ['/bin/sh', '-c', 'export LISTEN_PID=$$; exec "$@"', 'sh'] as const;

const fillIn = (word: string, values: Record<string, string>) =>
  word.replace(/\$(?:(PORT|SOCKET)\b|\{(PORT|SOCKET)\})/g, (whole, bare, braced) => values[bare ?? braced] ?? whole);

/** The answer's status, 0 for one that is not HTTP, or undefined for none. */
async function statusOf(socket: Socket, path: string): Promise<number | undefined> {
  socket.write(`GET ${path} HTTP/1.1\r\nHost: localhost\r\nUser-Agent: jsite\r\nConnection: close\r\n\r\n`);
  // It may finish its answer in peace, unless that has no end.
  socket.once('data', () => setTimeout(() => socket.destroy(), 1000));
  const answer = await new Promise<Buffer | undefined>((resolve) =>
    socket.on('close', () => resolve(undefined)).once('data', resolve),
  );
  return answer && Number(/^HTTP\/\S+ (\d{3})/.exec(answer.toString('latin1', 0, 20))?.[1] ?? 0);
}

/** A program from `[service.NAME]`. A background worker has no listener. */
export function ownService(
  name: string,
  service: ServiceSettings,
  listener: ServiceListener | undefined,
  settings: WorkerSettings,
) {
  const { path = '/', health } = service;
  const listen = listenOf(service);
  const [program, ...words] = service.command;
  const env = listener?.env ?? {};
  const command = [findProgram(program, settings), ...words.map((word) => fillIn(word, env))] as const;
  let lastStatus: number | undefined;

  /** A server may listen long before it has loaded, so it is ready only once it answers on this connection. */
  async function answers(socket: Socket): Promise<boolean> {
    lastStatus = await statusOf(socket, health ?? path);
    return lastStatus !== undefined && (!health || lastStatus < 500);
  }
  const complaint = () => (lastStatus && lastStatus >= 500 ? `it answers ${health} with ${lastStatus}` : undefined);

  /** One question at a time, so that a busy service is not loaded further. */
  async function watchHealth(reach: ServiceListener['reach'], fail: (reason: string) => void): Promise<never> {
    const limit = setTimeout(() => fail(complaint() ?? `it stopped answering ${health}`), unhealthyForMs);
    for (;;) {
      await sleep(healthEveryMs);
      const socket = await reach().catch(() => undefined);
      if (socket && (await answers(socket))) limit.refresh();
    }
  }

  return {
    command: (listener?.passed ? [...tellingPid, ...command] : [...command]) satisfies Invocation['command'],
    env: listener?.passed ? { LISTEN_FDS: '1', LISTEN_FDNAMES: name } : env,
    answers,
    /** While it does not answer: what may be wrong. */
    doubt: () => complaint() ?? (listen && listener && listensElsewhere(name, listen, listener)),
    watchHealth,
  };
}
