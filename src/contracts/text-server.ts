/** The text server's only command. It answers `"ready"` once it listens. */
export interface TextServerConfig {
  stateDir: string;
  socketPath: string;
}
