import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { execa } from 'execa';

const sources = 'test/bench/programs';

export function compile(name) {
  mkdirSync('/tmp/programs', { recursive: true });
  execFileSync('cc', ['-O2', '-o', `/tmp/programs/${name}`, `${sources}/${name}.c`]);
  return `/tmp/programs/${name}`;
}

/** Requests a second, the 99th percentile in ms, and how many answers were wrong or missing. */
export async function hammer({ port, path, expected, seconds, connections = 16, host = 'bench.test' }) {
  const words = ['-t1', `-c${connections}`, `-d${seconds}`, '--timeout=30', '-H', `Host: ${host}`];
  const url = `http://127.0.0.1:${port}${path}`;
  const { stdout } = await execa('wrk', [...words, '-s', `${sources}/check.lua`, url, '--', expected]);
  return JSON.parse(stdout.split('\n').at(-1));
}

export async function httpLoad(load) {
  const result = await hammer(load);
  assert.equal(result.failed, 0, `wrong answers from port ${load.port} for ${load.path}`);
  return result;
}

let echoLoadProgram;

export async function echoLoad({ port, inFlight, seconds, clients = 16 }) {
  echoLoadProgram ??= compile('echo-load');

  const { stdout } = await execa(echoLoadProgram, [port, '/wsx/cat', clients, inFlight, seconds].map(String));
  return { rate: Number(stdout) };
}
