import { UnixSocket } from './unix-socket.js';

/** sd_notify(3): tells systemd a state such as `READY=1`. Does nothing outside systemd, and never throws. */
export function notifySystemd(state: string): void {
  const address = process.env.NOTIFY_SOCKET;
  if (!address) return;
  let socket: UnixSocket | undefined;
  try {
    socket = new UnixSocket(address.replace(/^@/, '\0'), 'datagram');
    socket.send(Buffer.from(state));
  } catch {
    // A manager that cannot be told has its own timeouts.
  } finally {
    socket?.close();
  }
}
