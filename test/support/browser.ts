import { execSync } from 'node:child_process';
import { chromium } from 'playwright-core';

export function launchBrowser(options = {}) {
  return chromium.launch({
    executablePath: execSync('command -v chromium', { encoding: 'utf8' }).trim(),
    args: ['--disable-gpu', '--disable-quic'],
    ...options,
  });
}
