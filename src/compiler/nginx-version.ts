/** The version in what `nginx -v` prints. OpenResty adds a number of its own to that of the nginx it is built on. */
export const versionIn = (output: string) => /nginx version: [^\s/]+\/(\d+\.\d+\.\d+)/.exec(output)?.[1];

const numberOf = (version: string) => version.split('.').reduce((sum, part) => sum * 1000 + Number(part), 0);

export const isAtLeast = (version: string, wanted: string) => numberOf(version) >= numberOf(wanted);
