// The text server answers look-ups in the text database, which it only reads.
// Rights: a uid of its own, taken once its socket and the database are open.
// Input: any local program's questions.
import { access, chmodSync } from 'node:fs';
import { createServer } from 'node:net';
import { processTable } from '../../../machines/process-table.ts';
import type { TextServerConfig } from '../../contracts/text-server.ts';
import { obeyParent, tellParent } from '../../ipc/json-lines.ts';
import { listenAt } from '../../os/listen-at.ts';
import { leaveRootAs } from '../../os/own-users.ts';
import { Database } from '../database/database.ts';
import { serveTexts } from './serve-texts.ts';

await obeyParent(async ({ stateDir, socketPath }: TextServerConfig) => {
  await new Database(stateDir).close();
  const database = new Database(stateDir, { readOnly: true });
  await listenAt(createServer({ allowHalfOpen: true }, serveTexts(database)), socketPath);
  chmodSync(socketPath, 0o666);

  // Before the first request is read. What remains of root's rights is the read-only map of the database.
  leaveRootAs(processTable.text.rights);

  setInterval(() => {
    access(socketPath, (error) => {
      if (error?.code !== 'ENOENT') return;
      process.stderr.write('its socket was deleted\n');
      process.exit(1);
    });
  }, 2000);
  tellParent('ready');
});
process.exit();
