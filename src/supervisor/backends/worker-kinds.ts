import type { PoolKind } from '../../../machines/effects.ts';
import type { Metrics } from '../inspect/metrics.ts';
import type { Backend } from './backend.ts';
import { mostHeld } from './gate.ts';
import type { Handling } from './handling.ts';
import { KeptConnections } from './kept-connections.ts';
import { serviceHandling } from './service-handling.ts';
import { SessionClaims } from './session-claims.ts';

const sessionEvents = {
  sessionDisconnected: 'SESSION_DISCONNECTED',
  sessionExited: 'SESSION_EXITED',
  sessionEnded: 'SESSION_ENDED',
} as const;

function cgiHandling(backend: Backend, metrics: Metrics): Handling {
  const kept = new KeptConnections();
  /** The requests that fail if it dies now. */
  let inHand = 0;
  return {
    role: { kind: 'cgi' },
    kept,
    takePulse({ finished, closed, running, queued, open }) {
      metrics.countRequests(backend.tenant.name, finished);
      for (const copy of closed) kept.remove(copy)?.destroy();
      inHand = Math.min(running + queued, open, mostHeld);
      return undefined;
    },
    afterExit() {
      metrics.countRequests(backend.tenant.name, Array(inHand).fill([502]));
      void backend.gates.cgi.salvage(kept, backend.tenant.key);
    },
  };
}

function wsxHandling(backend: Backend, metrics: Metrics): Handling {
  const sessions = new SessionClaims();
  return {
    role: { kind: 'wsx' },
    takePulse(_, worker) {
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

export function handlingOf(backend: Backend, kind: PoolKind, metrics: Metrics): Handling {
  if (kind === 'cgi') return cgiHandling(backend, metrics);
  return kind === 'wsx' ? wsxHandling(backend, metrics) : serviceHandling(backend, kind);
}
