import { existsSync } from 'node:fs';
import type { Effects } from '../../../machines/effects.ts';
import { readSurvivors } from '../../contracts/process-record.ts';
import { messageOf } from '../../os/failure.ts';
import { endAllDescendants } from '../../os/strays.ts';
import type { Instance } from '../instance.ts';
import { endSurvivors } from '../survivors.ts';

/** Taking, watching and leaving the run root and the run folder. */
export function runFolderEffects(instance: Instance) {
  const { layout, log, runRoot, runFolder, record, configurations, cgroups, supply, takeover, lastReload } = instance;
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
      const survivors = readSurvivors(layout)?.processes ?? [];
      if (survivors.length > 0) log.warn('Taking over from a supervisor that died');
      takeover.oldNginx = survivors.filter(({ role }) => role === 'nginx');
      await endSurvivors(survivors.filter(({ role }) => role !== 'nginx'));
      for (const { role, pid } of [...takeover.oldNginx, { role: 'supervisor', pid: process.pid } as const])
        record.add(role, pid);
      runFolder.empty({ keepLock: true });
      await runFolder.furnish();
    },
    watchRunFolder(emit) {
      let looksDamaged = 0;
      const timer = setInterval(() => {
        looksDamaged = runFolder.isWhole && existsSync(layout.sockets) ? 0 : looksDamaged + 1;
        // At once, and if that does not mend it, now and then.
        if (looksDamaged % 10 !== 1) return;
        log.warn(`Files are missing from ${layout.runFolder}; making them again`);
        emit({ type: 'RUN_FOLDER_DAMAGED' });
      }, 500);
      return () => clearInterval(timer);
    },
    async sweep() {
      supply.close();
      // A plan that was called off may still be writing into the run folder.
      await Promise.all([endAllDescendants(), endSurvivors(takeover.oldNginx.splice(0)), lastReload.planning]);
      await endAllDescendants();
      if (!runFolder.isClaimed) return;
      await cgroups.tree?.destroy().catch((error) => log.warn(`The cgroups could not be removed: ${messageOf(error)}`));
      configurations.dropAll();
      runFolder.empty({ keepLock: false });
      record.remove();
    },
  } satisfies Partial<Effects>;
}
