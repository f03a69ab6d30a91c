import { createPrivateKey, X509Certificate, type KeyObject } from 'node:crypto';
import { ConfigError } from '../errors.js';
import { expandCredentials, type Environment } from '../values/paths.js';
import type { Place, Report } from '../report.js';
import { warnIfWorldReadable } from '../hosts/secrets.js';
import { readTextFile } from '../file/text-file.js';

type Pems = Partial<Record<'ca' | 'cert' | 'key', string>>;

const MAX_PEM_BYTES = 4 * 2 ** 20;
const BEGIN_CERTIFICATE = /(?=-----BEGIN (?:TRUSTED )?CERTIFICATE-----)/;

/** Turns paths into text, finding now what would otherwise fail at each connection. */
export function readPemFiles(paths: Pems, place: Place, env: Environment, report: Report): Pems {
  const pems: Pems = {};
  const read = <T>(option: keyof Pems, parse: (text: string, path: string) => T): T | undefined =>
    report.attempt(place.child(option), () => {
      const given = paths[option];
      if (given === undefined) return undefined;
      const path = expandCredentials(given, env);
      pems[option] = readTextFile(path, {
        what: `${option} file`,
        maxBytes: MAX_PEM_BYTES,
        regularOnly: true,
      });
      return parse(pems[option], path);
    });
  read('ca', parseCertificates);
  const certificate = read('cert', parseCertificates)?.[0];
  const key = read('key', (text, path) => {
    warnIfWorldReadable(path, `the key file ${path}`, report);
    return parseKey(text, path);
  });
  if ((paths.cert === undefined) !== (paths.key === undefined)) {
    report.missing(place, 'a client certificate needs both "cert" and "key"');
  } else if (certificate && key && !certificate.checkPrivateKey(key)) {
    report.problem(place.child('key'), `the key ${paths.key} does not match the certificate ${paths.cert}`);
  }
  return pems;
}

function parseCertificates(text: string, path: string): X509Certificate[] {
  const blocks = text.split(BEGIN_CERTIFICATE).filter((block) => BEGIN_CERTIFICATE.test(block));
  if (blocks.length === 0) throw new ConfigError(`${path} holds no PEM certificate`);
  return blocks.map((block, index) => {
    try {
      return new X509Certificate(block);
    } catch {
      throw new ConfigError(`certificate ${index + 1} in ${path} is damaged`);
    }
  });
}

function parseKey(text: string, path: string): KeyObject {
  if (/^(-----BEGIN |Proc-Type: 4,)ENCRYPTED/m.test(text)) {
    throw new ConfigError(`the key ${path} has a passphrase; remove it with openssl pkey`);
  }
  try {
    return createPrivateKey(text);
  } catch {
    throw new ConfigError(`${path} holds no PEM private key`);
  }
}
