// The copier brings one site's password copies up to date, and ends. It is a process of its own because it takes the
// owner's identity, and may hang on the home.
// Rights: the supervisor's, and the owner's or nginx's while it reads.
// Input: the clerk's job on stdin, and that owner's password files. It prints its warnings and its cost, as JSON.
import { json } from 'node:stream/consumers';
import { copyPasswords, type PasswordJob } from '../passwords/password-copy.ts';

const job = (await json(process.stdin)) as PasswordJob;
const before = process.cpuUsage();
const warnings = job.files.flatMap((file) => copyPasswords(file, job) ?? []);
const { user, system } = process.cpuUsage(before);
console.log(JSON.stringify({ warnings, costMs: (user + system) / 1000 }));
