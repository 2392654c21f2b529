import { statfsSync } from 'node:fs';

const TMPFS_MAGIC = 0x01021994;

/** A size or count of 0 means that there is no limit, or no such folder. */
export function diskUsage(folder: string) {
  try {
    const { type, bsize, blocks, bfree, bavail, files, ffree } = statfsSync(folder);
    return {
      isTmpfs: type === TMPFS_MAGIC,
      isFull: (blocks > 0 && bavail === 0) || (files > 0 && ffree === 0),
      blockBytes: bsize,
      sizeBytes: blocks * bsize,
      usedBytes: (blocks - bfree) * bsize,
      inodes: files,
      usedInodes: files - ffree,
    };
  } catch {
    return { isTmpfs: false, isFull: false, blockBytes: 0, sizeBytes: 0, usedBytes: 0, inodes: 0, usedInodes: 0 };
  }
}
