// The dashboard's server speaks HTTP on the connections that the supervisor hands it unread.
// Rights: a uid of its own. It can only ask the supervisor, which decides what the dashboard may do.
// Input: any local user's requests.
import { createServer } from 'node:http';
import type { Socket } from 'node:net';
import type { DashboardCommand } from '../contracts/dashboard-server.ts';
import { obeyParent } from '../ipc/json-lines.ts';
import { leaveRootAs } from '../os/own-users.ts';
import { Connections } from './connections.ts';
import { answer, refusalOf, route } from './routes.ts';
import { SupervisorLink } from './supervisor-link.ts';

leaveRootAs('dashboard');

const [connections, supervisor] = [new Connections(), new SupervisorLink()];
const server = createServer((request, response) => {
  const [path, search] = (request.url ?? '').split('?');
  const query = new URLSearchParams(search);
  response
    .setHeader('Cache-Control', 'no-store')
    .setHeader('Referrer-Policy', 'same-origin')
    .setHeader('X-Content-Type-Options', 'nosniff');
  const refusal = refusalOf(request, query, connections.tokenFor(request.socket));
  if (refusal) return answer(response, ...refusal, { Connection: 'close', 'WWW-Authenticate': 'Bearer' });
  connections.trust(request.socket);
  route(`${request.method} ${path}`, query, response, supervisor);
});

process.on('message', (token: string, socket: Socket) => {
  if (connections.add(socket, token)) server.emit('connection', socket);
});
await obeyParent((command: DashboardCommand) =>
  command.type === 'revoke' ? connections.revoke(command.token) : supervisor.take(command),
);
process.exit();
