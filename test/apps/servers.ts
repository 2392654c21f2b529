import assert from 'node:assert/strict';
import { buildSync } from 'esbuild';
import { connect } from '../support/clients.ts';
import { underLoad } from '../support/under-load.ts';

const flaskApp = (version) => `from flask import Flask, request
app = Flask(__name__)

@app.post('/<name>/')
def greet(name):
    return f"${version} {name} {request.form['word']}"
`;

export async function flask({ write, jsite, post }) {
  const service = (name, words, line) =>
    `[service.${name}]\ncommand = ["gunicorn", ${words}"app:app"]\npath = "/${name}/"\n${line}\n`;
  const kinds = ['fd', 'port', 'socket'];
  write({
    'app.py': flaskApp('old'),
    'site.toml': [
      service('fd', '', 'listen = "fd"'),
      service('port', '"--bind", "127.0.0.1:$PORT", ', 'listen = "port"'),
      service('socket', '"--bind", "unix:$SOCKET", ', ''),
    ].join(''),
  });
  await jsite();
  const greet = async (kind) => (await post(`/${kind}/`, { word: 'hello' })).text;
  for (const kind of kinds) assert.equal(await greet(kind), `old ${kind} hello`);

  write({ 'app.py': flaskApp('newer') });
  const greetAll = async () => {
    for (const kind of kinds) assert.match(await greet(kind), /^(old|newer) \w+ hello$/);
  };
  await underLoad(greetAll, () => jsite('--restart'));
  for (const kind of kinds) assert.equal(await greet(kind), `newer ${kind} hello`);
}

const expressApp = `const app = require('express')();
app.get('/hello/:name', (request, response) => response.json({ name: request.params.name, pid: process.pid }));
const server = app.listen(process.env.PORT);
new (require('ws').Server)({ server }).on('connection', (socket) =>
  socket.on('message', (text) => socket.send(process.pid + ' ' + text)));
`;

export async function express({ site, write, jsite, visit }) {
  // With its packages inside, since the owner may not be able to read this checkout.
  const { outputFiles } = buildSync({
    stdin: { contents: expressApp, resolveDir: '.' },
    bundle: true,
    platform: 'node',
    write: false,
  });
  write({
    'app.js': outputFiles[0].text,
    'site.toml': `[service.app]\ncommand = ["jsite-run", "app.js"]\npath = "/"\nlisten = "port"\n`,
  });
  await jsite();
  const hello = async () => JSON.parse((await visit('/hello/world')).text);
  const { name, pid } = await hello();
  const session = await connect(`ws://${site}/live`);
  assert.deepEqual([name, await session.ask('one')], ['world', `${pid} one`]);

  await underLoad(hello, () => jsite('--restart', 'app'));
  assert.notEqual((await hello()).pid, pid);
  assert.equal(await session.ask('two'), `${pid} two`);
  session.socket.close();
}
