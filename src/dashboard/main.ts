// The dashboard's server speaks HTTP on the port that the supervisor holds for it.
// Rights: a uid of its own. It can only ask the supervisor, which decides what the dashboard may do.
// Input: any local user's requests.
import { createServer } from 'node:http';
import { processTable } from '../../machines/process-table.ts';
import type { DashboardCommand, DashboardReport } from '../contracts/dashboard-server.ts';
import { obeyParent, tellParent } from '../ipc/json-lines.ts';
import { leaveRootAs } from '../os/own-users.ts';
import { Connections } from './connections.ts';
import { answer, refusalOf, route } from './routes.ts';
import { SupervisorLink } from './supervisor-link.ts';

leaveRootAs(processTable.dashboardServer.rights);

let token = '';
const supervisor = new SupervisorLink();
const connections = new Connections(() => {
  server.close();
  tellParent<DashboardReport>({ type: 'idle' });
});
const server = createServer((request, response) => {
  const [path, search] = (request.url ?? '').split('?');
  const query = new URLSearchParams(search);
  response
    .setHeader('Cache-Control', 'no-store')
    .setHeader('Referrer-Policy', 'same-origin')
    .setHeader('X-Content-Type-Options', 'nosniff');
  const refusal = refusalOf(request, query, token);
  if (refusal) return answer(response, ...refusal, { Connection: 'close', 'WWW-Authenticate': 'Bearer' });
  connections.trust(request.socket);
  route(`${request.method} ${path}`, query, response, supervisor);
});

server.on('connection', (socket) => connections.add(socket));

await obeyParent((command: DashboardCommand) => {
  if (command.type !== 'serve') return supervisor.take(command);
  token = command.token;
  server.listen({ fd: 3 });
});
process.exit();
