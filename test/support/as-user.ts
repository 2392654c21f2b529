import { execa } from 'execa';

/** Runs a program as one of `addUser`'s users, with only the given further groups. Never rejects. */
export function runAs({ uid, gid }, words, { groups = [], ...options } = {}) {
  const identity = [`--reuid=${uid}`, `--regid=${gid}`, groups.length > 0 ? `--groups=${groups}` : '--clear-groups'];
  return execa('setpriv', [...identity, ...words], { reject: false, ...options });
}
