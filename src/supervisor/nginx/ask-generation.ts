import { connect } from 'node:net';
import type { Generation } from '../planning/generation.ts';

const mostDigits = 16;

/**
 * The number of the generation that answers, or undefined when none does.
 * nginx answers a request without a version with the bare body, so root has no HTTP to parse.
 */
function askGeneration(socketPath: string): Promise<number | undefined> {
  return new Promise((resolve) => {
    let answer = '';
    const socket = connect({ path: socketPath, signal: AbortSignal.timeout(2000) }).setEncoding('latin1');
    socket.on('data', (text) => {
      answer += text;
      if (answer.length > mostDigits) socket.destroy();
    });
    socket.on('end', () => resolve(/^\d+$/.test(answer) ? Number(answer) : undefined));
    socket.on('error', () => {}).on('close', () => resolve(undefined));
    socket.write('GET /\r\n');
  });
}

export const isServed = async ({ socket, number }: Generation) => (await askGeneration(socket)) === number;
