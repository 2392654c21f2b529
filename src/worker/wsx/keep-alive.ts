import type { Socket } from 'node:net';
import type { WebSocket } from 'ws';

/** Pings the client, answers its pings, and calls `dead` when a whole interval brings no sign of life. */
export function keepAlive(client: WebSocket, socket: Socket, seconds: number, dead: () => void): void {
  let alive = true;
  const heard = () => {
    alive = true;
  };
  // A ping waits behind the output, so a slow reader shows life by taking that.
  socket.on('data', heard).on('drain', heard);
  const check = () => {
    // While the program is behind with its input nothing is read, pongs included.
    if (!alive && !client.isPaused) return dead();
    alive = client.isPaused;
    client.ping();
    timer.refresh();
  };
  // An immediate runs after waiting input is read, so a busy worker does not overlook a pong that has come.
  const timer = setInterval(() => setImmediate(check), seconds * 1000);
  client.on('close', () => clearInterval(timer));

  // Only the latest ping needs its pong, so a client that pings and never reads piles nothing up.
  let owed: Buffer | undefined;
  const pong = () => {
    if (!owed || socket.writableNeedDrain) return;
    client.pong(owed);
    owed = undefined;
  };
  socket.prependListener('drain', pong);
  client.on('ping', (payload) => {
    owed = payload;
    pong();
  });
}
