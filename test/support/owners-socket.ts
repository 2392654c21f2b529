import { once } from 'node:events';
import { connect } from 'node:net';

/** The kernel notes the effective ids at the moment of connecting. */
export function connectAs({ uid, gid }) {
  process.setegid(gid);
  process.seteuid(uid);
  try {
    return connect('/sss/jsite/owners.sock').on('error', () => {});
  } finally {
    process.seteuid(0);
    process.setegid(0);
  }
}

export async function send(user, line) {
  const socket = connectAs(user);
  socket.write(line);
  const [reply] = await once(socket, 'data');
  return JSON.parse(reply);
}
