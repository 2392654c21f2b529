import assert from 'node:assert/strict';
import { readFileSync, statSync } from 'node:fs';
import { execa } from 'execa';
import { request } from '../support/clients.ts';
import { addHome, addUser, writeFiles } from '../support/homes.ts';
import { command } from '../support/jsite.ts';

/** An ordinary user with an empty site, and a browser to visit it with. */
export function newOwner(name) {
  const site = `${name}.test`;
  const home = addHome(site, name, { 'site/robots.txt': '' });
  const { uid, gid } = addUser(name);
  const asOwner = execa({ uid, gid, cwd: home, env: { HOME: home, USER: name } });
  const cookies = new Map();
  let answer;

  /** Keeps cookies, and posts `form` if there is one. */
  async function visit(path, form) {
    const encoded = form && new Response(form);
    const headers = { cookie: [...cookies].map((pair) => pair.join('=')).join('; ') };
    if (encoded) headers['content-type'] = encoded.headers.get('content-type');
    const body = encoded && Buffer.from(await encoded.arrayBuffer());
    answer = await request(`http://${site}${path}`, { method: form ? 'POST' : 'GET', headers, body });
    for (const line of answer.headers['set-cookie'] ?? []) cookies.set(...line.split(';')[0].split(/=(.*)/, 2));
    return answer;
  }

  return {
    site,
    home,
    visit,
    post: (path, fields) => visit(path, new URLSearchParams(fields)),
    upload(path, fields, [field, fileName, bytes]) {
      const form = new FormData();
      for (const pair of Object.entries(fields)) form.append(...pair);
      form.append(field, new Blob([bytes]), fileName);
      return visit(path, form);
    },
    write: (files) => writeFiles(home, files),
    shell: (script) => asOwner('sh', ['-ec', script]),
    jsite: (...words) => asOwner(process.execPath, [command, '--site', ...words]),
    /** What helps to see why a step failed. */
    lastWords: () =>
      `${answer?.status} ${answer?.text.slice(-1000)}\n${readFileSync(`${home}/site.error.log`, 'utf8').slice(-2000)}`,
    assertOwns: (file) => assert.equal(statSync(`${home}/${file}`).uid, uid),
  };
}

/** The value of a form's field in a page. */
export function fieldIn({ text }, name) {
  const value = new RegExp(`name=["']${name}["'][^>]*value=["']([^"']*)`).exec(text)?.[1];
  assert.ok(value, `a field "${name}" in: ${text.slice(0, 500)}`);
  return value;
}

/** Larger than PHP's own default lets in. */
export const document = Buffer.concat([Buffer.from('%PDF-1.4\n'), Buffer.alloc(3e6, 'text ')]);
