const byId = (id) => document.getElementById(id);

byId('greet').addEventListener('submit', async (event) => {
  event.preventDefault();
  const form = event.target;
  const response = await fetch(form.action, { method: 'POST', body: new URLSearchParams(new FormData(form)) });
  byId('greeting').textContent = await response.text();
});

const socket = new WebSocket(new URL('wsx/shout/', location.href.replace(/^http/, 'ws')));
for (const [type, state] of [
  ['open', 'live'],
  ['close', 'closed'],
]) {
  socket.addEventListener(type, () => Object.assign(byId('link'), { textContent: state, className: state }));
}
socket.addEventListener('message', ({ data }) => {
  if (data.startsWith('tick ')) {
    byId('tick').textContent = data.slice('tick '.length);
    return;
  }
  const lines = byId('lines');
  lines.append(`${data}\n`);
  lines.scrollTop = lines.scrollHeight;
});

byId('shout').addEventListener('submit', (event) => {
  event.preventDefault();
  socket.send(new FormData(event.target).get('line'));
  event.target.reset();
});
