import { createRequire } from 'node:module';
import { getSystemErrorName } from 'node:util';
import type Koffi from 'koffi';

/** Every type here has the same width and meaning on glibc and musl, x64 and arm64. */
const PROTOTYPES = {
  close: 'int close(int fd)',
  connect: 'int connect(int fd, const void *address, unsigned int length)',
  flock: 'int flock(int fd, int operation)',
  ioctl: 'int ioctl(int fd, unsigned long request, void *argument)',
  poll: 'int poll(void *fds, unsigned long count, int timeout)',
  send: 'long send(int fd, const void *data, size_t length, int flags)',
  socket: 'int socket(int domain, int type, int protocol)',
  socketpair: 'int socketpair(int domain, int type, int protocol, void *fds)',
} as const;

type Name = keyof typeof PROTOTYPES;
type Argument = number | ArrayBufferView;

const bound = new Map<Name, (...args: Argument[]) => number>();
let loaded: typeof Koffi | undefined;

/** Loaded on first use, so that a run which makes no system call of its own does not pay for it. */
export function koffi(): typeof Koffi {
  return (loaded ??= createRequire(import.meta.url)('koffi') as typeof Koffi);
}

/** The `code` of a system error, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** Calls the C library. A failure throws an error with `code` and `syscall`, like those of `node:fs`. */
export function libc(name: Name, ...args: Argument[]): number {
  let call = bound.get(name);
  if (!call) {
    // The process's own symbols, whichever C library provides them.
    call = koffi().load(null).func(PROTOTYPES[name]);
    bound.set(name, call);
  }
  for (;;) {
    const result = call(...args);
    if (result >= 0) return result;
    const code = getSystemErrorName(-koffi().errno());
    if (code !== 'EINTR') throw Object.assign(new Error(`${name} ${code}`), { code, syscall: name });
  }
}
