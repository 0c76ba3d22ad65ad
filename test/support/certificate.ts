// Node can sign but has no certificate builder, so this writes the X.509 structure (RFC 5280) in DER.
import { generateKeyPairSync, sign, X509Certificate } from 'node:crypto';

function element(tag: number, ...content: Buffer[]) {
  const body = Buffer.concat(content);
  const size = body.length;
  const length = size < 0x80 ? [size] : size < 0x100 ? [0x81, size] : [0x82, size >> 8, size & 0xff];
  return Buffer.concat([Buffer.from([tag, ...length]), body]);
}

const hex = (digits: string) => Buffer.from(digits, 'hex');
const sequence = (...content: Buffer[]) => element(0x30, ...content);
const integer = (value: number) => element(0x02, Buffer.from([value]));
const objectId = (encoded: string) => element(0x06, hex(encoded));
const utcTime = (text: string) => element(0x17, Buffer.from(text));
const extension = (id: Buffer, value: Buffer) => sequence(id, element(0x04, value));

const ECDSA_WITH_SHA256 = sequence(objectId('2a8648ce3d040302'));
const COMMON_NAME = objectId('550403');
const SUBJECT_ALT_NAME = objectId('551d11');
const BASIC_CONSTRAINTS = objectId('551d13');

/** A new self-signed certificate for `localhost` and 127.0.0.1, with its key, both as PEM. */
export function createCertificate() {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const host = Buffer.from('localhost');
  const name = sequence(element(0x31, sequence(COMMON_NAME, element(0x0c, host))));
  const version3 = element(0xa0, integer(2));
  const serialNumber = integer(1);
  const validity = sequence(utcTime('200101000000Z'), utcTime('491231235959Z'));
  const extensions = sequence(
    extension(BASIC_CONSTRAINTS, sequence(element(0x01, hex('ff')))),
    extension(SUBJECT_ALT_NAME, sequence(element(0x82, host), element(0x87, Buffer.from([127, 0, 0, 1])))),
  );
  const body = sequence(
    version3,
    serialNumber,
    ECDSA_WITH_SHA256,
    name,
    validity,
    name,
    publicKey.export({ type: 'spki', format: 'der' }),
    element(0xa3, extensions),
  );
  const signature = element(0x03, hex('00'), sign('sha256', body, privateKey));
  return {
    cert: new X509Certificate(sequence(body, ECDSA_WITH_SHA256, signature)).toString(),
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }) as string,
  };
}
