import { readFile } from "node:fs/promises";
import { isIP } from "node:net";

const SYSTEM_HOSTS = process.platform === "win32" ? "C:\\Windows\\System32\\drivers\\etc\\hosts" : "/etc/hosts";
const REREAD_AFTER_MS = 5000;

/** Tells whether the system's hosts file lists a name. A file that cannot be read lists none. */
export function createHostsFile(path: string = SYSTEM_HOSTS): (name: string) => Promise<boolean> {
  let names: Promise<Set<string>> | undefined;
  let readAt = 0;
  return async (name) => {
    if (!names || performance.now() - readAt > REREAD_AFTER_MS) {
      readAt = performance.now();
      names = readFile(path, "latin1").then(listedNames, () => new Set());
    }
    return (await names).has(name);
  };
}

function listedNames(text: string): Set<string> {
  const lines = text.toLowerCase().replace(/#.*/g, "").split("\n");
  return new Set(
    lines.flatMap((line) => {
      const [address = "", ...names] = line.trim().split(/\s+/);
      return isIP(address) ? names : [];
    }),
  );
}
