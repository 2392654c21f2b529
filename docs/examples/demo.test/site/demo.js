const byId = (id) => document.getElementById(id);
const connect = (program) => new WebSocket(new URL(`wsx/${program}/`, location.href.replace(/^http/, 'ws')));

function addLine(panel, line) {
  panel.append(`${line}\n`);
  panel.scrollTop = panel.scrollHeight;
}

byId('greet').addEventListener('submit', async (event) => {
  event.preventDefault();
  const form = event.target;
  const response = await fetch(form.action, { method: 'POST', body: new URLSearchParams(new FormData(form)) });
  byId('greeting').textContent = await response.text();
});

const socket = connect('shout');
for (const [type, state] of [
  ['open', 'live'],
  ['close', 'closed'],
]) {
  socket.addEventListener(type, () => Object.assign(byId('link'), { textContent: state, className: state }));
}
socket.addEventListener('message', ({ data }) => {
  if (data.startsWith('tick ')) byId('tick').textContent = data.slice('tick '.length);
  else addLine(byId('lines'), data);
});

byId('shout').addEventListener('submit', (event) => {
  event.preventDefault();
  socket.send(new FormData(event.target).get('line'));
  event.target.reset();
});

const room = connect('chat');
const guest = `Guest ${Math.floor(100 + Math.random() * 900)}`;
for (const type of ['open', 'close']) {
  room.addEventListener(type, () =>
    byId('chat')
      .querySelector('button')
      .toggleAttribute('disabled', type === 'close'),
  );
}
room.addEventListener('message', ({ data }) => addLine(byId('said'), data));

byId('chat').addEventListener('submit', (event) => {
  event.preventDefault();
  room.send(`${guest}: ${new FormData(event.target).get('say')}`);
  event.target.reset();
});
