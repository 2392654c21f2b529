/** One kind of child process. The launcher, the charts and each helper's own start read it. */
interface Row {
  /** Of its chart. */
  description?: string;
  /** Its file in the installation, which Node runs. nginx and php-fpm are the host's. */
  program?: string;
  /** It starts as root. It then stays so, becomes its site's owner, or takes a uid that no account has. */
  rights: 'root' | 'owner' | number;
  runs: 'always' | 'onDemand';
  /**
   * How it is known to be alive: it answers a `ping` on its stdin or a `request` on a socket, it sends a `heartbeat`,
   * or the `kernel` says that it is not stopped.
   */
  liveness: 'ping' | 'request' | 'heartbeat' | 'kernel';
  /** After a failure and a back-off: its own chart, or the pool that it works for. */
  restartedBy: 'chart' | 'pool';
}

// Not `nobody`, whom some sites run as: Debian reserves the uids below and gives them to no account.
export const processTable = {
  nginx: {
    description: "nginx's master. Every LOAD is answered, and a refused one leaves the generation before it serving.",
    rights: 'root',
    runs: 'always',
    liveness: 'request',
    restartedBy: 'chart',
  },
  text: {
    description: "The text database's server. Sites serve without it, with their default texts.",
    program: 'text-server.js',
    rights: 65_533,
    runs: 'always',
    liveness: 'ping',
    restartedBy: 'chart',
  },
  planner: {
    description:
      'The process that reads the homes and compiles the sites. One that a site holds up is killed, and the next goes on without the file at fault.',
    program: 'planner.cjs',
    rights: 'root',
    runs: 'onDemand',
    liveness: 'ping',
    restartedBy: 'chart',
  },
  clerk: {
    description: "The process that writes to the sites' error logs and watches the homes.",
    program: 'clerk.js',
    rights: 'root',
    runs: 'onDemand',
    liveness: 'ping',
    restartedBy: 'chart',
  },
  dashboardServer: {
    description: "The process that speaks the dashboard's HTTP, without root's rights, while somebody is connected.",
    program: 'dashboard.js',
    rights: 65_532,
    runs: 'onDemand',
    liveness: 'ping',
    restartedBy: 'chart',
  },
  acmeClient: {
    description:
      "The process that talks to the certificate authority, without root's rights, while there is something to ask.",
    program: 'acme.js',
    rights: 65_531,
    runs: 'onDemand',
    liveness: 'ping',
    restartedBy: 'chart',
  },
  worker: {
    description:
      "One process that runs as a site's owner. It serves CGI or WSX connections, tends a service, or executes php-fpm.",
    program: 'worker.cjs',
    rights: 'owner',
    runs: 'onDemand',
    liveness: 'heartbeat',
    restartedBy: 'pool',
  },
  // It starts as a worker, and keeps that chart.
  php: {
    rights: 'owner',
    runs: 'onDemand',
    liveness: 'kernel',
    restartedBy: 'pool',
  },
} as const satisfies Record<string, Row>;

type Table = typeof processTable;
export type ProcessName = keyof Table;

/** A helper is a program of jsite's that serves the whole host. Its row is all that its chart needs. */
export type HelperName = {
  [Name in ProcessName]: Table[Name] extends { program: string; restartedBy: 'chart' } ? Name : never;
}[ProcessName];

export const rowOf = (name: ProcessName): Row => processTable[name];

export const helperNames = (Object.keys(processTable) as ProcessName[]).filter(
  (name): name is HelperName => rowOf(name).restartedBy === 'chart' && 'program' in rowOf(name),
);
