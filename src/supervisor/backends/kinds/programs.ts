import type { Metrics } from '../../inspect/metrics.ts';
import type { Backend } from '../backend.ts';
import type { Hooks } from './hooks.ts';
import { SessionClaims } from './session-claims.ts';

/** A worker's counts are only its word. */
const mostInHand = 2048;

const sessionEvents = {
  sessionDisconnected: 'SESSION_DISCONNECTED',
  sessionExited: 'SESSION_EXITED',
  sessionEnded: 'SESSION_ENDED',
} as const;

export function cgiHooks(backend: Backend, metrics: Metrics): Hooks {
  /** The requests that fail if it dies now. */
  let inHand = 0;
  return {
    role: { kind: 'cgi' },
    takeHeartbeat({ finished, running, queued, open }) {
      metrics.countRequests(backend.tenant.name, finished);
      inHand = Math.min(running + queued, open, mostInHand);
      return undefined;
    },
    afterExit() {
      metrics.countRequests(backend.tenant.name, Array(inHand).fill([502]));
    },
  };
}

export function wsxHooks(backend: Backend, worker: number, metrics: Metrics): Hooks {
  const sessions = new SessionClaims();
  return {
    role: { kind: 'wsx' },
    takeHeartbeat() {
      const pid = sessions.foreignPid(worker);
      return pid === undefined ? undefined : `it claimed process ${pid}, which is not its own`;
    },
    takeSession(report) {
      const { name, settings } = backend.tenant;
      if (report.type === 'sessionOpened') {
        const { id, program, pid, members } = report;
        if (!sessions.open(id, pid, settings.limits.wsx_sessions)) return undefined;
        if (members === undefined) metrics.countSessions(name, 1);
        return { type: 'SESSION_OPENED', session: id, program, pid, members };
      }
      if (report.type === 'roomChanged') {
        metrics.countSessions(name, report.joined);
        return { type: 'MEMBERS_CHANGED', session: report.id, members: report.members };
      }
      if (report.type === 'sessionExited') sessions.exited(report.id);
      if (report.type === 'sessionEnded') sessions.ended(report.id);
      return { type: sessionEvents[report.type], session: report.id };
    },
  };
}
