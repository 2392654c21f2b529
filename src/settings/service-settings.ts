import * as z from 'zod';
import { seconds } from './limits-table.ts';
import { table, text } from './parse-toml.ts';

export type ServiceSettings = z.infer<typeof service>;

const service = table({
  command: z.tuple([text.min(1)], text, 'write the program and its arguments as a list, such as ["node", "app.js"]'),
  /** Without one it is a background worker. */
  path: z
    .string('write where it is served, such as "/app/"')
    .max(200)
    .regex(
      /^\/(?!(cgi|wsx)(\/|$))((?!\.\.?(\/|$))[\w.~-]+(\/|$))*$/,
      'write a path such as "/app/", outside /cgi/ and /wsx/',
    )
    .transform((path) => path.replace(/\/?$/, '/'))
    .optional(),
  listen: z.enum(['socket', 'port', 'fd']).optional(),
  idle: seconds.optional(),
  health: z
    .string()
    .regex(/^\/[!-~]{0,1000}$/, 'write the path to ask for, such as "/app/health"')
    .optional(),
}).superRefine((settings, { addIssue }) => {
  const key = (['listen', 'idle', 'health'] as const).find((each) => settings[each] !== undefined);
  if (key && !settings.path) {
    const message = 'a service with no path gets no requests. Add one, such as path = "/", or remove this line.';
    addIssue({ code: 'custom', path: [key], message });
  }
});

export const servicesTable = z
  .record(z.string().regex(/^[A-Za-z\d][\w-]{0,63}$/), service, {
    error: ({ code }) => (code === 'invalid_key' ? 'name it with letters, digits, "-" and "_"' : undefined),
  })
  .refine((all) => {
    const paths = Object.values(all).flatMap(({ path }) => path ?? []);
    return new Set(paths).size === paths.length;
  }, 'two have the same path. Give each its own.');
