import './isolated.ts';
import {
  appendFileSync,
  chownSync,
  existsSync,
  lchownSync,
  lstatSync,
  mkdirSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';

const users = new Map();

/** Makes a user and a group of that name, once. */
export function addUser(name) {
  if (!users.has(name)) {
    const id = 20_000 + users.size;
    appendFileSync('/etc/passwd', `${name}:x:${id}:${id}::/home/${name}:/bin/sh\n`);
    appendFileSync('/etc/group', `${name}:x:${id}:\n`);
    users.set(name, { name, uid: id, gid: id });
  }
  return users.get(name);
}

/** Stands for a symbolic link among the files of a home. */
export const link = (target) => ({ link: target });

/** Writes files into a home, owned by its owner. What starts with `#!` is executable. */
export function writeFiles(home, files) {
  const { uid, gid } = lstatSync(home);
  const makeFolder = (folder) => {
    if (existsSync(folder)) return;
    makeFolder(dirname(folder));
    mkdirSync(folder);
    chownSync(folder, uid, gid);
  };
  for (const [name, content] of Object.entries(files)) {
    const path = join(home, name);
    makeFolder(dirname(path));
    rmSync(path, { force: true });
    if (typeof content.link === 'string') symlinkSync(content.link, path);
    else writeFileSync(path, content, { mode: String(content.slice(0, 2)) === '#!' ? 0o755 : 0o644 });
    lchownSync(path, uid, gid);
  }
}

export function addHome(folder, userName, files = {}) {
  const { uid, gid } = addUser(userName);
  const home = join('/home', folder);
  mkdirSync(home, { recursive: true });
  chownSync(home, uid, gid);
  writeFiles(home, files);
  return home;
}

/** Makes a site whose front page is its own name. `a.test` belongs to the user `a-test` unless another is named. */
export function addSite(name, files = {}, userName = name.replaceAll('.', '-')) {
  return addHome(name, userName, { 'site/index.html': name, ...files });
}
