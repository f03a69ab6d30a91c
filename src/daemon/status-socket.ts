import { once } from 'node:events';
import { chmodSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { shortAddress, type Report } from '../store/report.js';

const MAX_CLIENTS = 8;
const CLIENT_TIMEOUT_MS = 10_000;

/** Answers each connection with the report, for `ipmievctl status`. Returns a function that stops it. */
export async function serveStatus(path: string, report: () => Report): Promise<() => void> {
  // We hold the instance's lock, so any socket here is a dead process's.
  rmSync(path, { force: true });
  const short = shortAddress(path);
  const server = createServer((socket) => {
    socket.on('error', () => {}).setTimeout(CLIENT_TIMEOUT_MS, () => socket.destroy());
    socket.resume().end(JSON.stringify(report()));
  });
  server.maxConnections = MAX_CLIENTS;
  await once(server.listen(short.address), 'listening');
  chmodSync(path, 0o660);
  server.on('error', () => {});
  return () => {
    server.close();
    short.release();
  };
}
