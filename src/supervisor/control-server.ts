import { createServer, type Server, type Socket } from 'node:net';
import { createInterface } from 'node:readline';
import * as z from 'zod';
import type { Answers, Reply, Request } from '../contracts/control.ts';
import type { Options } from '../contracts/options.ts';
import { messageOf } from '../errors/failure.ts';
import { listenAt } from '../os/listen-at.ts';

const path = z.string().startsWith('/');
const options = z.object({
  addresses: z.array(z.string()),
  home: path,
  stateDir: path,
  logDir: path,
  hostsFile: path,
  config: path,
  nginx: z.string(),
  user: z.string(),
  group: z.string(),
  alias: z.boolean(),
  tmpfs: z.string(),
  dashboard: z.union([z.int().min(0).max(65_535), z.literal('off')]),
  chaos: z.boolean(),
  watch: z.boolean(),
  acme: z.string(),
  acmeDirectory: z.string(),
  acmeEab: z.union([path, z.literal('off')]),
  localCa: z.boolean(),
} satisfies Record<Exclude<keyof Options, 'runRoot' | 'runFolder' | 'defaultConfig' | 'dev'>, z.ZodType>);
const request = z.union([
  z.object({ type: z.enum(['status', 'quit', 'options', 'metrics', 'events']) }),
  z.object({ type: z.literal('reload'), options: options.partial() }),
  z.object({ type: z.literal('upgrade'), installation: z.object({ node: path, folder: path }) }),
]);

export type Respond = (reply: Reply<Answers[Request['type']]>) => void;

/** Takes one request on each connection. Only jsite's own user can connect. */
export async function serveControl(
  socketPath: string,
  handle: (request: Request, respond: Respond, socket: Socket) => void,
): Promise<Server> {
  const server = createServer((socket) => {
    // Closed without waiting for the caller, since an open connection would keep the tmpfs mounted at a quit.
    const respond: Respond = (reply) => socket.end(`${JSON.stringify(reply)}\n`).destroySoon();
    const lines = createInterface({ input: socket }).on('error', () => socket.destroy());
    lines.once('line', (line) => {
      try {
        handle(request.parse(JSON.parse(line)), respond, socket);
      } catch (error) {
        respond({ error: `The running jsite could not take this request: ${messageOf(error)}` });
      }
    });
  });
  await listenAt(server, socketPath);
  return server;
}
