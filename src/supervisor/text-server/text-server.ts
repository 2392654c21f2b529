import * as z from 'zod';
import type { TextServerConfig } from '../../contracts/text-server.ts';
import { Helper } from '../children/helper.ts';

/** The supervisor's end of the text server. */
export class TextServer extends Helper<TextServerConfig, 'ready'> {
  protected readonly isNeeded = true;
  readonly #config: TextServerConfig;

  constructor(config: TextServerConfig) {
    super('text', { check: z.literal('ready').parse, longestReport: 16 });
    this.#config = config;
  }

  protected begin(): void {
    this.send(this.#config);
  }

  protected take(): void {
    this.announceReady();
  }
}
