import { execSync } from 'node:child_process';

// Each window would load the pages of its address bar, for a second of CPU. This list replaces Playwright's own, so it
// repeats those of its entries that keep the browser off the network and on plain HTTP, or that bear on navigation.
const unwanted = `WebUIOmniboxPopup WebUIOmniboxAimPopup AimEnabled LensOverlay MediaRouter NetworkTimeServiceQuerying
  OptimizationHints HttpsUpgrades HttpsFirstBalancedModeAutoEnable AvoidCorsURLLoaderRestartOnRedirect
  AvoidUnnecessaryBeforeUnloadCheckSync DestroyProfileOnBrowserClose PaintHolding`.split(/\s+/);

export async function launchBrowser(options = {}) {
  // Not at the top, where it would be loaded before isolated.ts starts the file anew, and again after.
  const { chromium } = await import('playwright-core');
  return chromium.launch({
    executablePath: execSync('command -v chromium', { encoding: 'utf8' }).trim(),
    args: ['--disable-gpu', '--disable-quic', `--disable-features=${unwanted}`],
    ...options,
  });
}
