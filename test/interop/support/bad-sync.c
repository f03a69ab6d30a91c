// For LD_PRELOAD: syncs fail while the file $SYNC_FAILS exists, and hang while $SYNC_HANGS does.
#define _GNU_SOURCE
#include <errno.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

static int sync_unless_told(long call, int fd) {
  while (access(getenv("SYNC_HANGS"), F_OK) == 0) usleep(20000);
  if (access(getenv("SYNC_FAILS"), F_OK) != 0) return syscall(call, fd);
  errno = EIO;
  return -1;
}

int fdatasync(int fd) { return sync_unless_told(SYS_fdatasync, fd); }
int fsync(int fd) { return sync_unless_told(SYS_fsync, fd); }
