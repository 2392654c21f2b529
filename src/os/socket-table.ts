import { existsSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { SocketAddress } from 'node:net';
import { endianness } from 'node:os';
import { orNothing } from '../errors/or-nothing.ts';
import { descendantsOf } from './processes.ts';

interface SocketRow {
  /** A Unix socket's name, or a host and port. */
  address: string;
  inode: string;
  state: 'listening' | 'connected';
}

export interface TcpRow extends SocketRow {
  host: string;
  uid: number;
}

const linesOf = (table: string) =>
  existsSync(`/proc/net/${table}`) ? readFileSync(`/proc/net/${table}`, 'utf8').split('\n').slice(1, -1) : [];

function hostOf(hex: string): string {
  const bytes = Buffer.from(hex, 'hex');
  if (endianness() === 'LE') bytes.swap32();
  if (bytes.length === 4) return bytes.join('.');
  const { address } = new SocketAddress({ address: bytes.toString('hex').replace(/.{4}\B/g, '$&:'), family: 'ipv6' });
  return /^::ffff:([\d.]+)$/.exec(address)?.[1] ?? address;
}

export const addressOf = (host: string, port: number) => `${host.includes(':') ? `[${host}]` : host}:${port}`;

/** The machine's TCP sockets that listen or are connected, on one local port or on any. */
export function tcpSockets(port?: number): TcpRow[] {
  const portHex = port?.toString(16).toUpperCase().padStart(4, '0') ?? '\\w+';
  const row = new RegExp(`^ *\\d+: (\\w+):(${portHex}) \\S+ (01|03|0A) \\S+ \\S+ \\S+ +(\\d+) +\\d+ (\\d+)`);
  return ['tcp', 'tcp6'].flatMap(linesOf).flatMap((line) => {
    const [, hostHex, ownPort = '', state = '', uid, inode = ''] = row.exec(line) ?? [];
    if (!hostHex) return [];
    const host = hostOf(hostHex);
    const address = addressOf(host, Number.parseInt(ownPort, 16));
    return { host, address, inode, uid: Number(uid), state: state === '0A' ? 'listening' : 'connected' };
  });
}

/** The machine's named Unix sockets. The accepting end of a connection bears its listener's name, even while it is queued. */
export function unixSockets(lines = linesOf('unix')): SocketRow[] {
  return lines.flatMap((line) => {
    const [, references, flags, state, inode = '', address] =
      /^\S+ (\S+) \S+ (\S+) 0001 (\S+) +(\d+) (.+)/.exec(line) ?? [];
    // The other end holds a third reference, until it closes. Many a server then forgets to close its own.
    const isAbandoned = state === '03' && Number(references) < 3;
    return address && !isAbandoned ? { address, inode, state: flags === '00010000' ? 'listening' : 'connected' } : [];
  });
}

export const boundNameOf = (inode: string | undefined, rows = unixSockets()) =>
  rows.find((row) => row.inode === inode)?.address;

/** Accepted or waiting, of the Unix listener that was bound under this name. */
export const connectionsTo = (name: string | undefined, rows = unixSockets()) =>
  rows.filter(({ address, state }) => address === name && state === 'connected').length;

export const inodeAt = (pid: number, fd: number) =>
  orNothing(() => /^socket:\[(\d+)\]$/.exec(readlinkSync(`/proc/${pid}/fd/${fd}`))?.[1]);

export const socketsOfDescendants = () =>
  descendantsOf(process.pid).flatMap(({ pid }) =>
    // It may have ended, or may hide its descriptors.
    (orNothing(() => readdirSync(`/proc/${pid}/fd`)) ?? []).flatMap((name) => {
      const inode = inodeAt(pid, Number(name));
      return inode ? { pid, fd: Number(name), inode } : [];
    }),
  );
