// broadcast-load PORT PATH MEMBERS IN_FLIGHT SECONDS: one member sends numbered 64-byte messages, and a new one for each
// that all have received. It checks every copy, and prints copies a second.
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

enum { SIZE = 64, MOST_IN_FLIGHT = 64 };

typedef struct {
  int fd, held;
  long received;
  char input[MOST_IN_FLIGHT * (2 + SIZE)];
} Member;

static long sent, copies;

static void need(int holds, const char *fault) {
  if (!holds) exit(fprintf(stderr, "broadcast-load: %s\n", fault) > 0);
}

static void spell(char *message, long number) { snprintf(message, SIZE + 1, "%0*ld", SIZE, number); }

// A mask of zeros leaves the text as it is.
static void speak(Member *speaker) {
  char frame[6 + SIZE + 1] = "\x81\xc0";
  spell(frame + 6, sent++);
  need(write(speaker->fd, frame, 6 + SIZE) == 6 + SIZE, "a write fell short");
}

static void join(Member *member, int port, const char *path) {
  struct sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  char answer[1024] = "";
  member->fd = socket(AF_INET, SOCK_STREAM, 0);
  setsockopt(member->fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
  need(!connect(member->fd, (void *)&address, sizeof address), "no connection");
  dprintf(member->fd, "GET %s HTTP/1.1\r\nHost: bench.test\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n%s\r\n\r\n",
          path, "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: YSBtZW1iZXIgb2Ygcm9vbQ==");
  need(read(member->fd, answer, sizeof answer - 1) > 0 && !strncmp(answer, "HTTP/1.1 101", 12), answer);
}

int main(int count, char **words) {
  if (count != 6 || atoi(words[4]) > MOST_IN_FLIGHT) return 2;
  int size = atoi(words[3]), poller = epoll_create1(0), arrived[MOST_IN_FLIGHT] = {0};
  setrlimit(RLIMIT_NOFILE, &(struct rlimit){size + 16, size + 16});
  Member *members = calloc(size, sizeof(Member));
  for (Member *member = members; member < members + size; member++) {
    join(member, atoi(words[1]), words[2]);
    epoll_ctl(poller, EPOLL_CTL_ADD, member->fd, &(struct epoll_event){EPOLLIN, {.ptr = member}});
  }
  struct timespec start, time;
  double passed = 0;
  clock_gettime(CLOCK_MONOTONIC, &start);
  while (sent < atoi(words[4])) speak(members);
  for (struct epoll_event events[256]; passed < atof(words[5]);) {
    for (int ready = epoll_wait(poller, events, 256, 100); ready-- > 0;) {
      Member *member = events[ready].data.ptr;
      long length = read(member->fd, member->input + member->held, sizeof member->input - member->held);
      need(length > 0, "a member was dropped");
      char *at = member->input, *end = at + member->held + length, expected[2 + SIZE + 1] = "\x81\x40";
      for (; end - at >= 2 + SIZE; at += 2 + SIZE, copies++) {
        spell(expected + 2, member->received);
        need(!memcmp(at, expected, 2 + SIZE), "a wrong message");
        if (++arrived[member->received++ % MOST_IN_FLIGHT] % size == 0) speak(members);
      }
      memmove(member->input, at, member->held = end - at);
    }
    clock_gettime(CLOCK_MONOTONIC, &time);
    passed = time.tv_sec - start.tv_sec + (time.tv_nsec - start.tv_nsec) / 1e9;
  }
  printf("%f\n", copies / passed);
}
