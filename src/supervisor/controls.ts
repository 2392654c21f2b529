import type { Socket } from 'node:net';
import type { AnyActorRef } from 'xstate';
import type { Request } from '../contracts/control.ts';
import type { Installation } from '../contracts/options.ts';
import { messageOf } from '../errors/failure.ts';
import { writeOrDrop } from '../ipc/write-or-drop.ts';
import { parentOf } from '../os/internals.ts';
import { readProcess, sendSignal } from '../os/processes.ts';
import type { Respond } from './control-server.ts';
import { treeOf } from './inspect/actor-view.ts';
import { Transitions } from './inspect/transitions.ts';
import type { Instance, ReloadRequest } from './instance.ts';
import { readStatus } from './read-status.ts';
import { keeper } from './succession/keeper-link.ts';

export type Controls = ReturnType<typeof createControls>;

const replaced = { error: 'jsite is being replaced', leaving: true };
const known = (pid: number) => ({ pid, started: readProcess(pid)?.started ?? 0 });

/** What the command and the dashboard can ask of a running instance. */
export function createControls(root: AnyActorRef, instance: Instance) {
  const transitions = new Transitions(root, (err) =>
    instance.log.error({ err }, `jsite hit an error of its own in the inspector: ${err}`),
  );
  keeper.onChange = (from) => transitions.addReported(from, keeper.view);
  const metrics = () => instance.metrics.render(readStatus(root, instance));
  const mayLeave = (): boolean => root.getSnapshot().matches('running') && !root.getSnapshot().context.leaveWanted;
  let ticket = 0;

  function reload(request: ReloadRequest): void {
    const running = instance.configurations.options;
    const { stateDir = running.stateDir, logDir = running.logDir } = request.options;
    if (stateDir !== running.stateDir || logDir !== running.logDir) {
      request.respond({ error: '--state-dir and --log-dir cannot change while jsite runs. Quit it with -q first.' });
      return;
    }
    instance.requests.set(++ticket, request);
    root.send({ type: 'RELOAD', ticket });
  }

  /** False when the actor has no process. A session's pid is only its worker's word, so the worker does that one. */
  function kill(path: string): boolean {
    const { ref, view } = treeOf(root).find((each) => each.view.actor === path) ?? {};
    if (ref && view?.machine === 'wsxSession') {
      parentOf(ref)?.send({ type: 'ORDER', session: ref.getSnapshot().context.session, order: 'kill' });
      return true;
    }
    return Boolean(view?.pid && readProcess(view.pid)?.parent === process.pid && sendSignal(view.pid, 'SIGKILL'));
  }

  /** Settles once the supervisor is sure to leave. */
  function leave(upgrade?: Installation): Promise<void> {
    return new Promise((resolve, reject) => {
      instance.succession.request = { upgrade, settle: (error) => (error ? reject(error) : resolve()) };
      root.send({ type: 'LEAVE' });
    });
  }

  function follow(socket: Socket): void {
    socket.write(`${JSON.stringify({ answer: 'following' })}\n`);
    const stop = transitions.follow((batch) =>
      writeOrDrop(socket, batch.map((each) => `${JSON.stringify(each)}\n`).join('')),
    );
    socket.on('close', stop);
  }

  function handle(request: Request, respond: Respond, socket: Socket): unknown {
    switch (request.type) {
      case 'status':
        return respond({ answer: readStatus(root, instance) });
      case 'options':
        return respond({ answer: instance.configurations.options });
      case 'metrics':
        return metrics().then(
          (answer) => respond({ answer }),
          (error) => respond({ error: messageOf(error) }),
        );
      case 'events':
        return follow(socket);
      case 'reload':
        if (keeper.isThere || !mayLeave()) return reload({ options: request.options, respond });
        // A new keeper starts a supervisor of its own, so the command is sent on to that one.
        return leave().then(
          () => respond(replaced),
          (error) => {
            instance.log.error(messageOf(error));
            reload({ options: request.options, respond });
          },
        );
      case 'upgrade':
        if (!mayLeave()) return respond(replaced);
        return leave(request.installation).then(
          () => respond({ answer: known(process.pid) }),
          (error) => respond({ error: messageOf(error) }),
        );
      case 'quit':
        respond({
          answer: { ...known(process.pid), keeper: keeper.status.pid ? known(keeper.status.pid) : undefined },
        });
        instance.log.info('Quitting');
        return root.send({ type: 'QUIT' });
    }
  }

  return { root, instance, transitions, metrics, reload, kill, handle };
}
