// Loaded only by the actions that need the machines, the settings' schemas or native calls.
export { cleanUpAfterCrash } from '../supervisor/clean-up-after-crash.ts';
export { printDiagrams } from './print-diagrams.ts';
export { printHostFile } from './print-host-file.ts';
export { serveInForeground } from './serve-in-foreground.ts';
export { testConfiguration } from './test-configuration.ts';
