import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { readProcess } from '../../src/os/processes.ts';
import { readKeeperRecord, writeKeeperRecord } from '../../src/storage/keeper-record.ts';
import { ProcessRecord, readSurvivors } from '../../src/storage/process-record.ts';
import { checkFields, recordFormat } from '../../src/storage/record.ts';
import { SiteStore } from '../../src/supervisor/certificates/store.ts';
import { rememberListeners, warnOfWidening } from '../../src/supervisor/succession/listening.ts';

const instance = mkdtempSync(join(tmpdir(), 'record-'));
after(() => rmSync(instance, { recursive: true }));

const layout = { instance };
const textOf = (name) => readFileSync(join(instance, name), 'utf8');
const store = (name, text) => writeFileSync(join(instance, name), text);
const format = recordFormat(2, (fields) => checkFields(fields, { a: 'number|null' }));

test('a record is read only if it is whole, fits and has this version', () => {
  const file = join(instance, 'a.json');
  assert.equal(format.read(file), undefined);
  format.write(file, { a: null, more: [1] });
  assert.equal(textOf('a.json'), '{"version":2,"a":null,"more":[1]}');
  assert.deepEqual(format.read(file), { a: null, more: [1] });
  const bad = ['', 'null', '[]', '{"version":2,"a":1', '{"version":3,"a":1}', '{"version":2}', '{"version":2,"a":"1"}'];
  for (const text of bad) {
    store('a.json', text);
    assert.equal(format.read(file), undefined, text);
  }
});

test('a write that fails throws, unless it was only tried', () => {
  const file = join(instance, 'missing', 'a.json');
  assert.throws(() => format.write(file, { a: 1 }), { code: 'ENOENT' });
  assert.equal(format.tryWrite(file, { a: 1 }), false);
});

test('keeper.json keeps its format', () => {
  const text = '{"version":1,"state":"running","pid":7,"restarts":0,"reason":null,"nextTry":null,"isStuck":false}';
  store('keeper.json', text);
  assert.equal(readKeeperRecord(layout, 8), undefined);
  assert.ok(writeKeeperRecord(layout, readKeeperRecord(layout, 7)));
  assert.equal(textOf('keeper.json'), text);
});

test("processes.json keeps its format, and another release's options and roles", () => {
  const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
  const { pid, started } = readProcess(process.pid);
  const options = { addresses: [], runFolder: '/run/a', stateDir: instance, unknown: true };
  const processes = [{ role: 'unknown', pid, started, site: { name: 'a.test', uid: 1000 } }];
  const stored = { version: 1, boot, options, processes };
  new ProcessRecord(layout, options).keep(processes);
  assert.equal(textOf('processes.json'), JSON.stringify(stored));
  assert.deepEqual(readSurvivors(layout), { options, processes });
  for (const damage of [{ boot: 'other' }, { options: null }, { processes: [{ ...processes[0], pid: `${pid}` }] }]) {
    store('processes.json', JSON.stringify({ ...stored, ...damage }));
    assert.equal(readSurvivors(layout), undefined);
  }
});

test('listening.json keeps its format', () => {
  const file = join(instance, 'listening.json');
  rememberListeners(file, [{ host: '127.0.0.1', port: 80, protocol: 'http' }]);
  assert.equal(textOf('listening.json'), '{"version":1,"listeners":[{"host":"127.0.0.1","port":80}]}');
  assert.match(warnOfWidening(file, [{ host: '0.0.0.0', port: 80 }])[0], /where that had 127\.0\.0\.1:80/);
});

test('history.json keeps its format', () => {
  const [site, name] = [new SiteStore({ folder: instance }, 'a.test'), 'sites/a.test/history.json'];
  site.changeHistory(() => ({}));
  assert.equal(textOf(name), '{"version":1,"orders":[],"failures":[]}');
  const text =
    '{"version":1,"orders":[1],"failures":[{"name":"a","reason":"r","count":1,"retryAt":2}],"advice":{"digest":"d","askAt":3,"window":{"start":4,"end":6,"chosen":5}}}';
  store(name, text);
  site.changeHistory(() => ({}));
  assert.equal(textOf(name), text);
});
