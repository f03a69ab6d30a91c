import { generateKeyPairSync, sign, X509Certificate } from 'node:crypto';

function der(tag: number, ...parts: Buffer[]) {
  const body = Buffer.concat(parts);
  return Buffer.concat([
    Buffer.from(body.length < 128 ? [tag, body.length] : [tag, 0x81, body.length]),
    body,
  ]);
}

/** The smallest certificate that parses (RFC 5280, section 4.1), so that no key is kept in the repository. */
export function selfSigned() {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const ed25519 = Buffer.from('300506032b6570', 'hex');
  const nobody = der(0x30);
  const time = der(0x17, Buffer.from('250101000000Z'));
  const spki = publicKey.export({ type: 'spki', format: 'der' });
  const body = der(0x30, der(0x02, Buffer.of(1)), ed25519, nobody, der(0x30, time, time), nobody, spki);
  const signature = der(0x03, Buffer.of(0), sign(null, body, privateKey));
  return {
    cert: new X509Certificate(der(0x30, body, ed25519, signature)).toString(),
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }).toString(),
  };
}
