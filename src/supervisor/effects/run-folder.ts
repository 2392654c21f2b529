import { existsSync } from 'node:fs';
import type { Effects } from '../../../machines/effects.ts';
import { messageOf } from '../../errors/failure.ts';
import { endAllDescendants } from '../../os/orphans.ts';
import { readSurvivors } from '../../storage/process-record.ts';
import { removeServiceFolders } from '../backends/service-folder.ts';
import type { Instance } from '../instance.ts';
import { keeperHoldsAll } from '../succession/held-sockets.ts';
import { keeper } from '../succession/keeper-link.ts';

/** Taking, watching and leaving the run root and the run folder. */
export function runFolderEffects(instance: Instance) {
  const { layout, log, runRoot, runFolder, record, configurations, supply, lastReload } = instance;
  const { cgroups, nginx, succession, survivors } = instance;
  return {
    mount: () => configurations.mountWith((options) => runRoot.acquire(options)),
    remount: () => configurations.mountWith((options) => runRoot.adjust(options, configurations.givesTmpfs)),
    unmount: () => runRoot.release(),

    watchSpace(emit) {
      const timer = setInterval(() => emit({ type: runRoot.shortage ? 'SHORT' : 'AMPLE' }), 2000);
      return () => clearInterval(timer);
    },
    reportShortage: () => log.warn(runRoot.shortage),
    async claim() {
      runFolder.lock();
      await cgroups.claim((tenant, message) => {
        log.warn({ site: tenant?.name }, message);
        if (tenant) instance.helpers.clerk.log(tenant, [message]);
      });
      const recorded = readSurvivors(layout)?.processes ?? [];
      if (succession.isSuccessor) log.info({ reason: keeper.status.reason }, 'Taking over from the supervisor before');
      else if (recorded.length > 0) log.warn('Taking over from a supervisor that died');
      const living = await survivors.takeOver(recorded);
      nginx.earlier.add(living.filter(({ role }) => role === 'nginx'));
      // In one write, or a command that waits for this supervisor would find that nothing runs.
      record.keep([...living, ...recorded.filter(({ pid }) => pid === keeper.status.pid)]);
      record.add('keeper', [keeper.status.pid]);
      record.add('supervisor', [process.pid]);
      removeServiceFolders(layout, living);
      if (succession.isSuccessor) configurations.countOn();
      else runFolder.empty({ keepLock: true });
      await runFolder.furnish();
    },
    watchRunFolder(emit) {
      let damagedChecks = 0;
      const timer = setInterval(() => {
        damagedChecks = runFolder.isWhole && existsSync(layout.sockets) ? 0 : damagedChecks + 1;
        // At once, and if that does not mend it, now and then.
        if (damagedChecks % 10 !== 1) return;
        log.warn(`Files are missing from ${layout.runFolder}; making them again`);
        emit({ type: 'RUN_FOLDER_DAMAGED' });
      }, 500);
      return () => clearInterval(timer);
    },
    dismissSurvivors: () => survivors.dismissWorkers(),
    async prepareHandoff() {
      await succession.prepareHandoff().catch((error) => {
        succession.request?.settle(error);
        throw error;
      });
      log.info(`Making way for ${succession.request?.upgrade ? 'an upgrade' : 'the supervisor of a new keeper'}`);
      succession.request?.settle();
    },
    async handOver(isAskedFor) {
      if (isAskedFor) succession.announceLeaving();
      await keeperHoldsAll();
    },
    async sweep() {
      supply.close();
      // A plan that was called off may still be writing into the run folder.
      await Promise.all([endAllDescendants(), survivors.end(), lastReload.planning]);
      await endAllDescendants();
      if (!runFolder.isClaimed) return;
      await cgroups.tree?.destroy().catch((error) => log.warn(`The cgroups could not be removed: ${messageOf(error)}`));
      configurations.dropAll();
      await nginx.ports.keepOnly(undefined);
      await succession.letGo();
      runFolder.empty({ keepLock: false });
      removeServiceFolders(layout);
      record.remove();
    },
  } satisfies Partial<Effects>;
}
