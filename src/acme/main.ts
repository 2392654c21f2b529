// The ACME client talks to a certificate authority: it opens the account, orders certificates and asks when to renew.
// Rights: a uid of its own, which cannot enter the store. The supervisor sends the keys that a job needs.
// Input: the authority's answers.
import { createSecureContext } from 'node:tls';
import { processTable } from '../../machines/process-table.ts';
import type { AcmeCommand, AcmeReport, AcmeResult } from '../contracts/acme-client.ts';
import { obeyParent, tellParent } from '../ipc/json-lines.ts';
import { leaveRootAs } from '../os/own-users.ts';
import { openAccount } from './account.ts';
import { order } from './order.ts';
import { fetchRenewalInfo } from './renewal-info.ts';
import { failureOf } from './responses.ts';

// Loads the trusted certificates, whose files may be root's alone.
createSecureContext();
leaveRootAs(processTable.acmeClient.rights);

function work({ type, job }: AcmeCommand): Promise<AcmeResult> {
  if (type === 'account') return openAccount(job);
  return type === 'order' ? order(job) : fetchRenewalInfo(job);
}

await obeyParent(async (command: AcmeCommand) =>
  tellParent<AcmeReport>({ id: command.id, result: await work(command).catch(failureOf) }),
);
process.exit();
