import { hash } from 'node:crypto';

export type HashName = 'md5' | 'sha1' | 'sha256';

/**
 * A keyed digest of `data[start, end)`, one character a byte: a string is several times cheaper to get
 * from Node than a Buffer.
 */
export type Signer = (data: Buffer, start: number, end: number) => string;

const BLOCK = 64;
const scratch = Buffer.alloc(0x10000 + 2 * BLOCK);
/** The beginnings of `scratch`, by length. Each packet would otherwise make two. */
const views = Array.from<Uint8Array | undefined>({ length: 4 * BLOCK });

function digestOfScratch(name: HashName, length: number): string {
  const view = views[length] ?? new Uint8Array(scratch.buffer, 0, length);
  if (length < views.length) views[length] = view;
  return hash(name, view, 'binary');
}

function writeKeyBlock(key: string, pad: number): void {
  for (let at = 0; at < BLOCK; at++) scratch[at] = at < key.length ? key.charCodeAt(at) ^ pad : pad;
}

/** Writes its first `length` bytes. For so few, a loop is quicker than a call into Node. */
export function writeDigest(target: Buffer, start: number, digest: string, length: number): void {
  for (let at = 0; at < length; at++) target[start + at] = digest.charCodeAt(at);
}

/** RFC 2104 for keys of up to 64 bytes, without the native object that `createHmac` makes for each use. */
export function hmacSigner(name: HashName, keyBytes: Buffer): Signer {
  // A session keeps it, and a Buffer would take ten times the room.
  const key = keyBytes.toString('latin1');
  return (data, start, end) => {
    writeKeyBlock(key, 0x36);
    for (let at = start; at < end; at++) scratch[BLOCK + at - start] = data[at]!;
    const inner = digestOfScratch(name, BLOCK + end - start);
    writeKeyBlock(key, 0x5c);
    writeDigest(scratch, BLOCK, inner, inner.length);
    return digestOfScratch(name, BLOCK + inner.length);
  };
}

/** The MD5-128 integrity algorithm: the data between two copies of the password (IPMI 2.0, 13.28.4). */
export function keyedMd5Signer(password: Buffer): Signer {
  return (data, start, end) => {
    let length = password.copy(scratch);
    length += data.copy(scratch, length, start, end);
    length += password.copy(scratch, length);
    return digestOfScratch('md5', length);
  };
}

/** Whether `packet` ends with the first `length` bytes of `digest`, in constant time. */
export function endsWithDigest(packet: Buffer, digest: string, length: number): boolean {
  const start = packet.length - length;
  let difference = 0;
  for (let at = 0; at < length; at++) difference |= packet[start + at]! ^ digest.charCodeAt(at);
  return difference === 0;
}
