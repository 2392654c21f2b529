// plain-room PORT: a room for each path, written the usual way with `ws`.
import { WebSocketServer } from 'ws';

const rooms = new Map();
new WebSocketServer({ host: '127.0.0.1', port: Number(process.argv[2]) }).on('connection', (client, { url }) => {
  const members = rooms.get(url) ?? new Set();
  rooms.set(url, members.add(client));
  client.on('error', () => {}).on('close', () => members.delete(client));
  client.on('message', (message, binary) => {
    for (const member of members) member.send(message, { binary });
  });
});
