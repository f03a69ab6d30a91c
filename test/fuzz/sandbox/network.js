// A network in memory. UDP sockets find each other by port; a TCP connection ends at the running target.
import assert from 'node:assert/strict';
import dgram from 'node:dgram';
import dns from 'node:dns';
import { EventEmitter } from 'node:events';
import net from 'node:net';

const LOOPBACK = '127.0.0.1';
const FIRST_PORT = 40_000;

const bound = new Map();
let nextPort = FIRST_PORT;
let onConnection;

export function resetNetwork() {
  bound.clear();
  nextPort = FIRST_PORT;
  onConnection = undefined;
}

/** `listener` gets the client's own socket: it emits 'data' on it, and hears 'written'. */
export function acceptConnections(listener) {
  onConnection = listener;
}

class MemorySocket extends EventEmitter {
  emitSoon(...event) {
    setImmediate(() => this.emit(...event));
    return this;
  }

  ref() {
    return this;
  }

  unref() {
    return this;
  }
}

class UdpSocket extends MemorySocket {
  #port;
  #peerPort;

  bind(port) {
    this.#port = port || nextPort++;
    bound.set(this.#port, this);
    return this.emitSoon('listening');
  }

  connect(port) {
    this.#peerPort = port;
    this.emitSoon('connect');
  }

  address() {
    return { address: LOOPBACK, family: 'IPv4', port: this.#port };
  }

  send(datagram, port = this.#peerPort) {
    const copy = Buffer.from(datagram);
    setImmediate(() => bound.get(port)?.emit('message', copy, this.address()));
  }

  close(done) {
    bound.delete(this.#port);
    if (done) this.once('close', done);
    return this.emitSoon('close');
  }
}

class TcpSocket extends MemorySocket {
  destroyed = false;

  write(bytes) {
    this.emitSoon('written', bytes);
    return true;
  }

  destroy() {
    this.destroyed = true;
  }

  end() {
    this.destroy();
  }

  resetAndDestroy() {
    this.destroy();
  }
}

function connect() {
  assert(onConnection, 'a connection was opened, which this target does not expect');
  const socket = new TcpSocket().emitSoon('connect');
  onConnection(socket);
  return socket;
}

const refuseLookup = (name) => assert.fail(`the name ${name} was looked up`);
const noLookups = {
  lookup: refuseLookup,
  resolve: refuseLookup,
  resolve4: refuseLookup,
  resolve6: refuseLookup,
};

export const networkStandIns = [
  [dgram, { createSocket: () => new UdpSocket() }],
  [net, { connect, createConnection: connect }],
  [dns, noLookups],
  [dns.promises, noLookups],
];
