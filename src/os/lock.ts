import { errorCode, libc } from './libc.js';

const LOCK_EX = 2;
const LOCK_NB = 4;

/** Takes an exclusive lock that lasts until `fd` is closed. False if another holds it; other failures throw. */
export function tryLock(fd: number): boolean {
  try {
    libc('flock', fd, LOCK_EX | LOCK_NB);
    return true;
  } catch (error) {
    if (errorCode(error) === 'EAGAIN') return false;
    throw error;
  }
}
