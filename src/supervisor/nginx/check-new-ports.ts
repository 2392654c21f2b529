import { once } from 'node:events';
import { createServer } from 'node:net';
import { spell } from '../../contracts/addresses.ts';
import { explainComplaint } from '../../contracts/explain-complaint.ts';
import type { Generation } from '../../contracts/generation.ts';
import { Failure } from '../../os/failure.ts';

/** nginx would take seconds to give up on a port, and tell why only in a log, whose disk may be full. */
export async function checkNewPorts(before: Generation, after: Generation): Promise<void> {
  for (const { host, port } of after.listeners) {
    if (before.listeners.some((old) => old.port === port)) continue;
    const trial = createServer().listen({ host, port, ipv6Only: host.includes(':') });
    await once(trial, 'listening').catch(({ errno = 0, message }: NodeJS.ErrnoException) => {
      throw new Failure(explainComplaint(`bind() to ${spell({ host, port })} failed (${-errno}: ${message})`));
    });
    trial.close();
  }
}
