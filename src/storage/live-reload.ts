import { join } from 'node:path';

/** Under --dev, this path of the site leads to `liveFolder`. */
export const livePath = '/.jsite-dev/';

/** Holds `reload.js`, and in `changed` the time of the last change, in seconds. */
export const liveFolder = (devFolder: string) => join(devFolder, 'live');
