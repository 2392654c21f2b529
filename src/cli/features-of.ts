import { resolve } from 'node:path';
import type { Options } from '../contracts/options.ts';
import { UsageError } from '../errors/failure.ts';
import { faultInMountOptions } from '../settings/mount-options.ts';
import type { FlagName } from './flags.ts';

/** The options of the flags that turn something on, checked. One that is not given is undefined. */
export function featuresOf(values: Map<FlagName, string>): Partial<Options> {
  function checked(name: FlagName, isGood: (value: string) => boolean, wanted: string): string | undefined {
    const value = values.get(name);
    if (value !== undefined && !isGood(value)) throw new UsageError(`--${name} has "${value}". Give ${wanted}.`);
    return value;
  }

  const tmpfs = values.get('tmpfs');
  const tmpfsFault = faultInMountOptions(tmpfs ?? '');
  if (tmpfsFault) throw new UsageError(`--tmpfs: ${tmpfsFault}`);
  for (const [flag, needed] of [
    ['chaos', 'dashboard'],
    ['acme-directory', 'acme'],
    ['acme-eab', 'acme'],
  ] as const) {
    if (values.has(flag) && !values.has(needed)) throw new UsageError(`--${flag} goes with --${needed}. Give both.`);
  }
  const port = checked(
    'dashboard',
    (word) => word === 'off' || (/^\d*$/.test(word) && Number(word) < 65_536),
    'a port, "off", or nothing for any free port',
  );
  const isOn = (name: FlagName) =>
    values.has(name) ? checked(name, (word) => /^(off)?$/.test(word), '"off" or nothing') === '' : undefined;
  const eab = checked('acme-eab', Boolean, 'a file, or "off"');
  return {
    tmpfs,
    ...(port !== undefined && { dashboard: port === 'off' ? port : Number(port), chaos: values.has('chaos') }),
    watch: isOn('watch'),
    localCa: isOn('local-ca'),
    acme: checked('acme', (word) => /^(off|[^\s@,]+@[^\s@,]+)$/.test(word), 'an email address, or "off"'),
    acmeEab: eab === undefined || eab === 'off' ? eab : resolve(eab),
    acmeDirectory: checked(
      'acme-directory',
      (word) => /^https?:\/\//.test(word) && URL.canParse(word),
      "the URL of the authority's directory",
    ),
  };
}
