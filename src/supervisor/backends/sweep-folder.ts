import type { ServiceRole } from '../../contracts/worker.ts';
import type { Owner } from '../../os/accounts.ts';
import { hasFolder } from '../../storage/service-folder.ts';
import { WorkerProcess } from './worker-process.ts';

/** The owner can freeze the process that sweeps, and the service's next run waits for it. */
const patienceMs = 2000;

/** A killed worker leaves its run's folder. The owner can swap what is there, so a process of the owner's removes it. */
export async function sweepFolder(role: ServiceRole, owner: Owner): Promise<void> {
  if (!hasFolder(role)) return;
  const sweeper = new WorkerProcess();
  await new Promise<unknown>((done) => {
    sweeper.listener = { report() {}, faulty: done, exited: done };
    sweeper.send({ type: 'sweep', role, owner });
    setTimeout(done, patienceMs).unref();
  });
  sweeper.kill('SIGKILL');
}
