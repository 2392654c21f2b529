import { get } from 'node:http';
import { text } from 'node:stream/consumers';

/** The number of the generation that answers, or undefined when none does. */
export function askGeneration(socketPath: string): Promise<number | undefined> {
  return new Promise((resolve) => {
    get({ socketPath, agent: false, signal: AbortSignal.timeout(2000) }, (response) => {
      text(response).then(
        (body) => resolve(Number(body)),
        () => resolve(undefined),
      );
    }).on('error', () => resolve(undefined));
  });
}
