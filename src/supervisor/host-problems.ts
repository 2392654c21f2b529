import { diskUsage } from '../os/disk-usage.ts';
import type { Instance } from './instance.ts';

/** What is wrong just now with the instance as a whole. */
export function hostProblems({ lastReload, runRoot, configurations, succession }: Instance): string[] {
  const { logDir, stateDir, home } = configurations.options;
  const fullDisks = [
    [logDir, 'log lines are lost'],
    [stateDir, 'large uploads fail and no configuration is remembered'],
    // Any other file system might never answer.
    ...(configurations.current?.homesAreLocal ? [[home, "the sites' log lines are lost"]] : []),
  ].flatMap(([folder = '', loss]) =>
    diskUsage(folder).isFull ? `The disk of ${folder} is full, so ${loss}. Make room on it.` : [],
  );
  return [succession.problems, lastReload.failure ?? [], runRoot.shortage ?? [], fullDisks].flat();
}
