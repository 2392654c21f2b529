import { execa } from 'execa';
import { judge } from './figures.ts';

export const releasePort = 8005;

const own = ['-f', '/sss/release', '--state-dir', '/var/lib/release', '--log-dir', '/var/log/release'];
const release = (word) => execa(process.execPath, [`${process.env.JSITE_RELEASE}/dist/jsite.js`, word, ...own]);

/** Runs the work while the last release serves the same homes. */
export async function besideRelease(work) {
  await release(`127.0.0.1:${releasePort}`);
  try {
    await work();
  } finally {
    await release('-q');
  }
}

/** Two runs of one build differ by up to a twentieth. */
export const judgeNoLoss = (ratio) => judge('to the last release', ratio, { atLeast: 0.95 });
