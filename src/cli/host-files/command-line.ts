import type { Options } from '../../contracts/options.ts';
import { installedFile } from '../../installation/installed-file.ts';
import { defaultPaths } from '../../settings/defaults.ts';
import { defaultRunFolder } from '../../storage/layout.ts';

const flagsOfTexts = {
  home: 'home',
  stateDir: 'state-dir',
  logDir: 'log-dir',
  hostsFile: 'hosts-file',
  config: 'config',
  nginx: 'nginx',
  user: 'user',
  group: 'group',
  tmpfs: 'tmpfs',
  acme: 'acme',
  acmeDirectory: 'acme-directory',
  acmeEab: 'acme-eab',
} as const;

/** The words that reach an instance, with absolute paths, since they will run with a minimal PATH. */
export function wordsToReach({ runRoot, runFolder }: Options): string[] {
  return [
    process.execPath,
    installedFile('jsite.js'),
    ...(runRoot === defaultPaths().runRoot ? [] : ['--run-root', runRoot]),
    ...(runFolder === defaultRunFolder(runRoot) ? [] : ['-f', runFolder]),
  ];
}

export function wordsOf(given: Partial<Options>): string[] {
  const { addresses = [], alias, watch, localCa, dashboard, chaos } = given;
  const texts = Object.entries(flagsOfTexts).flatMap(([option, flag]) => {
    const value = given[option as keyof typeof flagsOfTexts];
    return value === undefined ? [] : `--${flag}=${value}`;
  });
  const switches = Object.entries({ alias, watch, 'local-ca': localCa, chaos }).flatMap(([flag, isOn]) =>
    isOn ? `--${flag}` : [],
  );
  return [...addresses, ...texts, ...switches, ...(dashboard === undefined ? [] : [`--dashboard=${dashboard}`])];
}
