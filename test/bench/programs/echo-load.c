// echo-load PORT PATH CLIENTS IN_FLIGHT SECONDS: sends numbered 64-byte messages, checks each echo, and prints echoes
// a second. With 0 in flight, each message has a session of its own. In C, so that the client is not what is measured.
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

enum { SIZE = 64, MOST_IN_FLIGHT = 256 };

typedef struct {
  int fd, held;
  enum { SHAKING, OPEN, CLOSING } state;
  long sent, received;
  char input[65536];
} Client;

static int port, poller, in_flight;
static const char *path;
static long echoes;

static void fail(const char *why) {
  fprintf(stderr, "echo-load: %s\n", why);
  exit(1);
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static void spell(char *message, long number) {
  memset(message, 'x', SIZE);
  for (int digit = 0; digit < 8; digit++) message[digit] = 'a' + (number >> 4 * digit & 15);
}

static void put(Client *client, const void *bytes, long length) {
  if (write(client->fd, bytes, length) != length) fail("a write fell short");
}

static void send_messages(Client *client, int count) {
  char frames[MOST_IN_FLIGHT][6 + SIZE];
  for (int index = 0; index < count; index++) {
    char *frame = memcpy(frames[index], "\x81\xc0mask", 6);
    spell(frame + 6, client->sent++);
    for (int at = 0; at < SIZE; at++) frame[6 + at] ^= frame[2 + at % 4];
  }
  put(client, frames, count * sizeof *frames);
}

static void open_session(Client *client) {
  struct sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  client->fd = socket(AF_INET, SOCK_STREAM, 0);
  client->state = SHAKING;
  client->held = 0;
  setsockopt(client->fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
  if (connect(client->fd, (void *)&address, sizeof address)) fail("no connection");
  dprintf(client->fd,
          "GET %s HTTP/1.1\r\nHost: bench.test\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
          "Sec-WebSocket-Key: YmVuY2htYXJrIGNsaWVudA==\r\nSec-WebSocket-Version: 13\r\n\r\n",
          path);
  epoll_ctl(poller, EPOLL_CTL_ADD, client->fd, &(struct epoll_event){EPOLLIN, {.ptr = client}});
}

static void take(Client *client) {
  long length = read(client->fd, client->input + client->held, sizeof client->input - client->held - 1);
  if (client->state == CLOSING) {
    close(client->fd);
    return open_session(client);
  }
  if (length <= 0) fail("a session was dropped");
  char *at = client->input, *end = at + client->held + length, expected[SIZE];
  int owed = 0;
  if (client->state == SHAKING) {
    *end = 0;
    if (strncmp(at, "HTTP/1.1 101", 12) || !strstr(at, "\r\n\r\n")) fail(at);
    at = strstr(at, "\r\n\r\n") + 4;
    client->state = OPEN;
    owed = in_flight ? in_flight : 1;
  }
  for (; end - at >= 2 + SIZE; at += 2 + SIZE, owed++, echoes++) {
    spell(expected, client->received++);
    if (memcmp(at, "\x81\x40", 2) || memcmp(at + 2, expected, SIZE)) fail("a wrong echo");
    if (!in_flight) client->state = CLOSING;
  }
  memmove(client->input, at, client->held = end - at);
  if (client->state == CLOSING) put(client, "\x88\x80mask", 6);
  else if (owed) send_messages(client, owed);
}

int main(int count, char **words) {
  if (count != 6 || (in_flight = atoi(words[4])) > MOST_IN_FLIGHT) return 2;
  port = atoi(words[1]);
  path = words[2];
  poller = epoll_create1(0);
  double seconds = atof(words[5]), end = now() + seconds;
  for (int left = atoi(words[3]); left > 0; left--) open_session(calloc(1, sizeof(Client)));
  for (struct epoll_event events[64]; now() < end;)
    for (int ready = epoll_wait(poller, events, 64, 100); ready-- > 0;) take(events[ready].data.ptr);
  printf("%f\n", echoes / seconds);
}
