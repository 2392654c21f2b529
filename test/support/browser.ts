import { execSync } from 'node:child_process';

export async function launchBrowser(options = {}) {
  // Not at the top, where it would be loaded before isolated.ts starts the file anew, and again after.
  const { chromium } = await import('playwright-core');
  return chromium.launch({
    executablePath: execSync('command -v chromium', { encoding: 'utf8' }).trim(),
    args: ['--disable-gpu', '--disable-quic'],
    ...options,
  });
}
