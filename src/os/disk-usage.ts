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

/** ext2 to 4, XFS, Btrfs, ZFS, F2FS, bcachefs, overlayfs, ramfs and tmpfs, by the numbers that statfs gives them. */
const localTypes = [
  0xef53,
  0x58465342,
  0x9123683e,
  0x2fc12fc1,
  0xf2f52010,
  0xca451a4e,
  0x794c7630,
  0x858458f6,
  TMPFS_MAGIC,
];
const FUSE_MAGIC = 0x65735546;

/** `local` needs no server's answer. `kernel` stores nothing, like /proc. `remote` is any other, and may never answer. */
export function fileSystemOf(path: string): 'local' | 'remote' | 'kernel' {
  const { type, blocks } = statfsSync(path);
  if (localTypes.includes(type)) return 'local';
  return blocks === 0 && type !== FUSE_MAGIC ? 'kernel' : 'remote';
}
