import { existsSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import type { Reply } from '../contracts/control.ts';
import { type OwnerAnswers, type OwnerRequest, ownersSocketName } from '../contracts/owners.ts';
import { codeOf, Failure } from '../errors/failure.ts';
import { poll } from '../os/poll.ts';
import { unwrap } from './control-client.ts';

/** Sends the request. Gives all that was received, and the connection's error code if it failed. */
function exchange(path: string, request: OwnerRequest): Promise<{ text: string; code?: string }> {
  return new Promise((resolve) => {
    const result: { text: string; code?: string } = { text: '' };
    const socket = connect(path).setEncoding('utf8');
    socket.write(`${JSON.stringify(request)}\n`);
    socket.on('data', (text) => Object.assign(result, { text: result.text + text }));
    socket.on('error', (error) => Object.assign(result, { code: codeOf(error) }));
    socket.once('close', () => resolve(result));
  });
}

/** Asks over the owners' socket. A supervisor that is starting, being replaced or very busy is waited for. */
export async function askAsOwner<Type extends OwnerRequest['type']>(
  runFolder: string,
  request: OwnerRequest & { type: Type },
): Promise<OwnerAnswers[Type]> {
  const path = join(runFolder, ownersSocketName);
  let reply: Reply<OwnerAnswers[Type]> = { error: `jsite is not running in ${runFolder}`, leaving: true };
  await poll(async () => {
    const { text, code } = await exchange(path, request);
    if (code === 'EACCES')
      throw new Failure(
        `The jsite in ${runFolder} is closed to you. After a flood of connections that lasts a few minutes. Otherwise, ask whoever runs it.`,
      );
    if (text.endsWith('\n')) reply = JSON.parse(text);
    return !('leaving' in reply && reply.leaving && existsSync(path));
  }, 10_000);
  return unwrap(reply);
}
