import { closeSync, constants, openSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { text } from 'node:stream/consumers';
import type { Answers, Reply, Request } from '../contracts/control.ts';
import { codeOf, Failure } from '../errors/failure.ts';
import { controlSocketName } from '../storage/layout.ts';

/** No supervisor listens in the run folder, or it went away before it answered. */
export class NotRunning extends Failure {}

export async function openControlSocket(runFolder: string): Promise<Socket> {
  let folder: number | undefined;
  try {
    folder = openSync(runFolder, constants.O_DIRECTORY);
    // By way of the descriptor, because a socket's path may have only 107 bytes.
    const socket = connect(`/proc/self/fd/${folder}/${controlSocketName}`);
    await new Promise((resolve, reject) => socket.once('connect', resolve).once('error', reject));
    return socket;
  } catch (error) {
    if (codeOf(error) !== 'EACCES') throw new NotRunning(`jsite is not running in ${runFolder}`);
    throw new Failure(`The instance in ${runFolder} belongs to another user. Run jsite as that user or as root.`);
  } finally {
    if (folder !== undefined) closeSync(folder);
  }
}

export async function askSupervisor<Type extends Request['type']>(
  runFolder: string,
  request: Request & { type: Type },
): Promise<Answers[Type]> {
  const socket = await openControlSocket(runFolder);
  socket.write(`${JSON.stringify(request)}\n`);
  const reply = await text(socket).catch(() => '');
  if (!reply.endsWith('\n')) throw new NotRunning(`jsite stopped running in ${runFolder} before it answered`);
  return unwrap(JSON.parse(reply) as Reply<Answers[Type]>);
}

export function unwrap<Answer>(reply: Reply<Answer>): Answer {
  if ('answer' in reply) return reply.answer;
  throw reply.leaving ? new NotRunning(reply.error) : new Failure(reply.error);
}
