import { assign, sendParent, setup } from 'xstate';
import { pendingPromise, reasonOf } from './children.ts';
import type { Mount } from './effects.ts';

export type TmpfsNews = { type: 'TMPFS_READY' } | { type: 'TMPFS_FAILED'; reason: string };

/** The run root: a tmpfs of jsite's (`mounted`), somebody else's mount or folder (`shared`), or a `plain` folder. */
export const tmpfs = setup({
  types: { context: {} as { mount: Mount | null; releaseWanted: boolean }, events: {} as { type: 'RELEASE' } },
  actors: { mount: pendingPromise<Mount>(), unmount: pendingPromise() },
  guards: {
    mountIs: ({ context }, mount: Mount) => context.mount === mount,
    releaseWanted: ({ context }) => context.releaseWanted,
  },
}).createMachine({
  id: 'tmpfs',
  context: { mount: null, releaseWanted: false },
  initial: 'mounting',
  // A mount in progress cannot be called off, so a release is noted and waits for it.
  on: { RELEASE: { actions: assign({ releaseWanted: true }) } },
  states: {
    mounting: {
      invoke: {
        src: 'mount',
        onDone: {
          target: 'inUse',
          actions: [assign({ mount: ({ event }) => event.output }), sendParent({ type: 'TMPFS_READY' })],
        },
        onError: {
          target: 'released',
          actions: sendParent(({ event }) => ({ type: 'TMPFS_FAILED', reason: reasonOf(event.error) })),
        },
      },
    },
    inUse: {
      always: { guard: 'releaseWanted', target: 'releasing' },
      initial: 'judging',
      states: {
        judging: {
          always: [
            { guard: { type: 'mountIs', params: 'mounted' }, target: 'mounted' },
            { guard: { type: 'mountIs', params: 'shared' }, target: 'shared' },
            { target: 'plain' },
          ],
        },
        mounted: {},
        shared: {},
        plain: {},
      },
    },
    releasing: { invoke: { src: 'unmount', onDone: 'released', onError: 'released' } },
    released: { type: 'final' },
  },
});
