/** What the command line decides for one instance, with defaults filled in. All paths are absolute. */
export interface Options {
  /** The positional addresses, as typed. Empty means every interface. */
  addresses: string[];
  runRoot: string;
  runFolder: string;
  home: string;
  stateDir: string;
  logDir: string;
  hostsFile: string;
  config: string;
  /** The default of `config`, which may be missing. It depends on the first command's environment, which others lack. */
  defaultConfig?: string;
  /** A path, or `nginx` for the one on PATH. */
  nginx: string;
  /** nginx's worker user. */
  user: string;
  /** nginx's worker group, where it differs from the user's name. */
  group?: string;
  /** Keep `lcl.<site>` names in the hosts file. */
  alias: boolean;
  /** Mount options for the run root, in place of those in the settings file. */
  tmpfs?: string;
  /** Its port, or 0 for any that is free. */
  dashboard?: number | 'off';
  /** Whether the dashboard may reload and kill. */
  chaos?: boolean;
  watch?: boolean;
  /** The contact address for automatic certificates, or `off`. */
  acme?: string;
  acmeDirectory?: string;
  /** The file with the external account binding, or `off`. */
  acmeEab?: string;
  /** Whether the local authority signs for `*.localhost` and `lcl.` names. */
  localCa?: boolean;
  /** Under --dev: the command's temporary folder. */
  dev?: string;
}

/** One version of jsite: a folder of built files, and the Node to run them. */
export interface Installation {
  node: string;
  folder: string;
}
