import { type SessionOrder, sessionWaits } from '../../../machines/effects.ts';

/** One run of a WSX program: a session or a room. */
export interface Run {
  /** Settles when nobody is left to speak to the program, whose stdin is then closed. */
  readonly disconnected: Promise<void>;
  readonly exited: Promise<unknown>;
  /** Settles when every WebSocket is closed and the process group is empty. */
  readonly ended: Promise<void>;
  obey(order: SessionOrder): void;
}

/** With no supervisor left, gives a run the orders of the session's chart. */
export function superviseAlone(run: Run): void {
  const { endOfInputWait, terminateWait } = sessionWaits;
  void Promise.race([run.disconnected, run.exited]).then(() => setTimeout(() => run.obey('terminate'), endOfInputWait));
  void run.disconnected.then(() => setTimeout(() => run.obey('kill'), endOfInputWait + terminateWait));
}
