import { generateKeyPairSync, type KeyObject, randomBytes, sign } from "node:crypto";
import { isIPv4 } from "node:net";

export interface Certificate {
  cert: string;
  key: string;
}

export interface CertificateOptions {
  /** Host names and IPv4 addresses. The first is also the common name. Default: localhost and 127.0.0.1. */
  names?: string[];
  expired?: boolean;
}

export interface Authority extends Certificate {
  issue(options?: CertificateOptions): Certificate;
}

interface Issuer {
  name: string;
  privateKey: KeyObject;
}

const DAY_MS = 86_400_000;

// Certificates are put together here, in DER, so that the tests need nothing but Node.
function der(tag: number, ...parts: Buffer[]): Buffer {
  const content = Buffer.concat(parts);
  const size = content.length;
  const length = size < 128 ? [size] : size < 256 ? [0x81, size] : [0x82, size >> 8, size & 0xff];
  return Buffer.concat([Buffer.from([tag, ...length]), content]);
}

const sequence = (...parts: Buffer[]) => der(0x30, ...parts);
const objectId = (hex: string) => der(0x06, Buffer.from(hex, "hex"));
const commonName = (name: string) => sequence(der(0x31, sequence(objectId("550403"), der(0x0c, Buffer.from(name)))));
const time = (at: number) => der(0x18, Buffer.from(new Date(at).toISOString().replace(/[-:T]|\.\d+/g, "")));
const altName = (name: string) =>
  isIPv4(name) ? der(0x87, Buffer.from(name.split(".").map(Number))) : der(0x82, Buffer.from(name));

const ECDSA_WITH_SHA256 = sequence(objectId("2a8648ce3d040302"));
const VERSION_3 = der(0xa0, der(0x02, Buffer.from([2])));
const IS_AUTHORITY = sequence(objectId("551d13"), der(0x04, sequence(der(0x01, Buffer.from([0xff])))));

function create(name: string, extension: Buffer, expired: boolean, issuer?: Issuer): Certificate & Issuer {
  const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const signed = sequence(
    VERSION_3,
    der(0x02, Buffer.from([1]), randomBytes(8)),
    ECDSA_WITH_SHA256,
    commonName(issuer?.name ?? name),
    sequence(time(Date.now() - 2 * DAY_MS), time(Date.now() + (expired ? -DAY_MS : DAY_MS))),
    commonName(name),
    publicKey.export({ type: "spki", format: "der" }),
    der(0xa3, sequence(extension)),
  );
  const signature = der(0x03, Buffer.from([0]), sign("sha256", signed, issuer?.privateKey ?? privateKey));
  const lines = sequence(signed, ECDSA_WITH_SHA256, signature)
    .toString("base64")
    .replace(/.{1,64}/g, "$&\n");
  const cert = `-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----\n`;
  return { cert, key: String(privateKey.export({ type: "pkcs8", format: "pem" })), name, privateKey };
}

function createLeaf(options: CertificateOptions, issuer?: Issuer): Certificate {
  const { names = ["localhost", "127.0.0.1"], expired = false } = options;
  const altNames = sequence(objectId("551d11"), der(0x04, sequence(...names.map(altName))));
  const { cert, key } = create(names[0] ?? "", altNames, expired, issuer);
  return { cert, key };
}

/** A new certificate authority, trusted by nobody until its `cert` is given as `trustedCa`. */
export function createAuthority(): Authority {
  const root = create(`Test authority ${randomBytes(4).toString("hex")}`, IS_AUTHORITY, false);
  return { cert: root.cert, key: root.key, issue: (options = {}) => createLeaf(options, root) };
}

export function selfSigned(options: CertificateOptions = {}): Certificate {
  return createLeaf(options);
}
