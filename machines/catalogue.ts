import type { AnyStateMachine } from 'xstate';
import { certificate } from './certificate.ts';
import { helpers } from './helpers.ts';
import { keeper } from './keeper.ts';
import { nginx } from './nginx.ts';
import { cgiPool, wsxHost } from './pools.ts';
import { service } from './service.ts';
import { site } from './site.ts';
import { supervisor } from './supervisor.ts';
import { tmpfs } from './tmpfs.ts';
import { worker } from './worker.ts';
import { wsxSession } from './wsx-session.ts';

/** Every machine, from the root of the tree down. */
export const catalogue: AnyStateMachine[] = [
  keeper,
  supervisor,
  tmpfs,
  nginx,
  ...Object.values(helpers),
  site,
  cgiPool,
  wsxHost,
  worker,
  wsxSession,
  service,
  certificate,
];
