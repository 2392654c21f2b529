import { connect } from 'node:net';
import { codeOf } from '../../errors/failure.ts';
import type { Generation } from '../planning/generation.ts';

const mostDigits = 16;

/**
 * The number of the generation that answers. `silence` says that the request was left waiting, or found the queue full.
 * nginx answers a request without a version with the bare body, so root has no HTTP to parse.
 */
function askGeneration(socketPath: string): Promise<number | 'silence' | undefined> {
  return new Promise((resolve) => {
    let answer = '';
    const socket = connect({ path: socketPath, signal: AbortSignal.timeout(2000) }).setEncoding('latin1');
    socket.on('data', (text) => {
      answer += text;
      if (answer.length > mostDigits) socket.destroy();
    });
    socket.on('end', () => resolve(/^\d+$/.test(answer) ? Number(answer) : undefined));
    socket.on('error', (error) => resolve(/^(ABORT_ERR|EAGAIN)$/.test(codeOf(error) ?? '') ? 'silence' : undefined));
    socket.on('close', () => resolve(undefined)).write('GET /\r\n');
  });
}

export const isServed = async ({ socket, number }: Generation) => (await askGeneration(socket)) === number;
export const isSilent = async ({ socket }: Generation) => (await askGeneration(socket)) === 'silence';
