import { writeFileSync } from 'node:fs';
import { execa } from 'execa';
import { jsiteOk } from '../../support/jsite.ts';

/** Rejects if the command fails. */
export const systemctl = async (...words) => (await execa('systemctl', words)).stdout;

/** One property of jsite's unit, such as `MainPID` or `NRestarts`. */
export const unitProperty = (name) => systemctl('show', '--value', '--property', name, 'jsite');

export const journal = async () => (await execa('journalctl', ['--output=cat', '--unit=jsite'])).stdout;

export const printedUnit = async (...words) => (await jsiteOk(['--print', 'systemd', '127.0.0.1', ...words])).stdout;

/** Installs a unit, by default the one that jsite prints, and returns once systemd counts it as started. */
export async function startUnit(unit = undefined) {
  writeFileSync('/etc/systemd/system/jsite.service', `${unit ?? (await printedUnit())}\n`);
  await systemctl('daemon-reload');
  await systemctl('restart', 'jsite');
}
