import { execa } from 'execa';
import { type Budget, Meter, type Overrun } from '../os/meter.ts';
import type { NginxBinary } from './nginx-binary.ts';

/** nginx quotes the owner's text, so an owner can forge `cause` and `line`. */
export interface NginxError {
  cause: string;
  line?: number;
  overrun?: Overrun;
}

/** Runs `nginx -t`, and kills it if it exceeds the budget. Undefined if the test passes. */
export async function testConfig(
  nginx: NginxBinary,
  configFile: string,
  budget?: Budget,
): Promise<NginxError | undefined> {
  const [binary, ...words] = nginx.command(configFile);
  const child = execa(binary, ['-t', '-q', ...words], { reject: false, timeout: 120_000, killSignal: 'SIGKILL' });
  let overrun: Overrun | undefined;
  const meter = new Meter(child.pid ?? 0, (exceeded) => {
    overrun = exceeded;
    child.kill('SIGKILL');
  });
  meter.allow(budget);
  const { failed, stderr = '', timedOut } = await child;
  meter.stop();
  if (!failed) return undefined;
  if (overrun || timedOut) return { cause: 'the test took too long', overrun };
  const [output = ''] = (/\[emerg\] (?:\d+#\d+: )?(.*)/s.exec(stderr)?.[1] ?? stderr).split(
    '\nnginx: configuration file',
  );
  const pieces = output.trim().split(` in ${configFile}:`);
  const line = pieces.length > 1 ? Number(pieces.pop()) || undefined : undefined;
  return { cause: pieces.join(` in ${configFile}:`), line };
}
