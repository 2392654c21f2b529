// spawn-loop SECONDS PROGRAM: starts and awaits the program on every core, with no HTTP. Prints runs a second.
#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

int main(int count, char **words) {
  if (count != 3) return 2;
  long *runs = mmap(NULL, sizeof *runs, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  double seconds = atof(words[1]), end = now() + seconds;
  for (long core = sysconf(_SC_NPROCESSORS_ONLN); core > 0; core--) {
    if (fork() != 0) continue;
    dup2(open("/dev/null", O_WRONLY), 1);
    for (char *environment[] = {NULL}; now() < end; __sync_fetch_and_add(runs, 1)) {
      int pid, status;
      if (posix_spawn(&pid, words[2], NULL, NULL, words + 2, environment) || waitpid(pid, &status, 0) < 0 || status) return 1;
    }
    return 0;
  }
  for (int status; wait(&status) > 0;)
    if (status) return 1;
  printf("%f\n", *runs / seconds);
}
