import { X509Certificate } from "node:crypto";

const BLOCK = /-----BEGIN ([A-Z0-9 ]{1,40})-----([^-]*)-----END \1-----/g;

/**
 * The blocks whose label ends in `label`, laid out afresh. PEM that has been through an environment variable, YAML
 * or a form arrives indented, on one line, or with `\n` spelt out, and OpenSSL reads none of those.
 */
export function pemBlocks(text: string, label: "CERTIFICATE" | "PRIVATE KEY"): string[] {
  return [...text.matchAll(BLOCK)]
    .filter(([, found]) => found?.endsWith(label))
    .map(([, found, body = ""]) => {
      const lines = body.replace(/\\[nr]|\s/g, "").replace(/.{1,64}/g, "$&\n");
      return `-----BEGIN ${found}-----\n${lines}-----END ${found}-----\n`;
    });
}

/** Every certificate in the text. Undefined if there is none, or if one is damaged or cut short. */
export function readCertificates(text: string): X509Certificate[] | undefined {
  const blocks = pemBlocks(text, "CERTIFICATE");
  const begun = text.match(/-----BEGIN [A-Z0-9 ]{0,30}CERTIFICATE-----/g)?.length;
  if (blocks.length !== begun) return undefined;
  try {
    return blocks.map((block) => new X509Certificate(block));
  } catch {
    return undefined;
  }
}
