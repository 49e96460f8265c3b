import { describe, expect, test } from "vitest";
import { readTime } from "../../src/cli/input/parse-time.js";
import { readJsonText } from "../../src/cli/input/read-text.js";
import { Settings } from "../../src/cli/input/settings.js";
import type { Output } from "../../src/cli/output/output.js";
import { align } from "../../src/cli/output/table.js";
import { temporaryFile } from "./run.js";

describe("files", () => {
  const clean = '{\n  "name": "Zoë 東京 🎉",\n  "p": 1.10\n}';
  const utf16 = (text: string) => Buffer.from(text, "utf16le");

  test.for([
    ["a byte-order mark", `\ufeff${clean}`],
    ["CRLF", `${clean}\n`.replaceAll("\n", "\r\n")],
    ["CR", clean.replaceAll("\n", "\r")],
    ["blank lines around it", `\n \n${clean} \n\n`],
    ["UTF-16LE", utf16(`\ufeff${clean}`)],
    ["UTF-16BE", utf16(`\ufeff${clean}`).swap16()],
    ["UTF-16LE with no mark", utf16(clean)],
    ["UTF-16BE with no mark", utf16(clean).swap16()],
  ] as const)("with %s read as the clean form", async ([, content]) => {
    expect(await readJsonText(await temporaryFile(content))).toBe(clean);
  });

  test("a UTF-8 file's JSON text is kept byte for byte", async () => {
    const text = '{ \t\n\n\t"b" :1.10e+2 ,\n \n"10":"e\u0301 \\u00e9 \\/ \ufeff\u2028\u0085\u00a0","b":-0}';
    expect(await readJsonText(await temporaryFile(`${text}\n`))).toBe(text);
  });

  test.for([0, 1, 2])("characters and line ends may straddle two reads (shifted by %i)", async (shift) => {
    const text = `[${" ".repeat(shift)}\n${'"🎉é",\n'.repeat(30_000)}1,]`;
    for (const content of [Buffer.from(text.replaceAll("\n", "\r\n")), utf16(text.replaceAll("\n", "\r\n")).swap16()]) {
      await expect(readJsonText(await temporaryFile(content))).rejects.toThrow("line 30002, column 2: ");
    }
  });

  test.for([
    [Buffer.from('{\n"a":\n"caf\xe9"}', "latin1"), "line 3: the text is not valid UTF-8"],
    [utf16('{\n"a":"\ud83c"}'), "line 2: the text is not valid UTF-16"],
    [Buffer.from([0xff, 0xfe, 0, 0, 0x31, 0, 0, 0]), "it is UTF-32"],
    [utf16("\ufeff{}").subarray(0, 5), "ends in the middle of a character"],
    ['\n\n{"a":1,}', "line 3, column 7: it cannot be read as JSON"],
    ["", "the text is empty"],
    [`[\n${"1,\n".repeat(5000)}1]`, "larger than the limit of 1,000 bytes"],
  ] as const)("fault %# is refused with its cause", async ([content, message]) => {
    await expect(readJsonText(await temporaryFile(content), 1000)).rejects.toThrow(message);
  });
});

describe("settings", () => {
  test("blanks, quotes and letter case make no difference, and an empty variable is unset", () => {
    const settings = new Settings(
      {},
      {
        database_url: ' "postgres://h/d"\r',
        POSTHORN_ALLOW_HTTP: "'TRUE' ",
        POSTHORN_ALLOW_NETWORKS: '"10.0.0.0/8", "fd00::/8" ,',
        POSTHORN_LOG_LEVEL: "Debug",
        POSTHORN_ENCRYPTION_KEY: '""',
        POSTHORN_PORT: "tcp://10.0.0.1:8071",
      },
    );
    const names = ["databaseUrl", "allowHttp", "allowNetworks", "logLevel", "encryptionKey", "port"] as const;
    expect(names.map((name) => settings.get(name))).toEqual([
      "postgres://h/d",
      true,
      ["10.0.0.0/8", "fd00::/8"],
      "debug",
      undefined,
      undefined,
    ]);
  });

  test("a flag comes first, and a value that cannot be read names its source", () => {
    expect(new Settings({ allowHttp: false }, { POSTHORN_ALLOW_HTTP: "1" }).get("allowHttp")).toBe(false);
    expect(() => new Settings({}, { POSTHORN_ALLOW_HTTP: "maybe" }).get("allowHttp")).toThrow(
      'POSTHORN_ALLOW_HTTP must be true or false, not "maybe".',
    );
    expect(() => new Settings({ port: "70000" }, {}).get("port")).toThrow(
      "--port must be a whole number from 0 to 65535",
    );
  });

  test("a misspelt variable is pointed out", () => {
    const settings = new Settings(
      {},
      { POSTHORN_ENCRYPT_KEY: "x", POSTHORN_DATABASE_URL: "x", POSTHORN_SERVICE_HOST: "x" },
    );
    expect(settings.misspeltVariables()).toEqual([
      expect.stringContaining("Did you mean POSTHORN_ENCRYPTION_KEY?"),
      expect.stringContaining("Did you mean DATABASE_URL?"),
    ]);
  });

  test("they are repeated in suggestions without their secrets", () => {
    const flags = {
      databaseUrl: "postgres://u:hunter2@h/d?password=hunter2",
      encryptionKey: "hunter2",
      dataDir: "my data",
    };
    const fromFlags = new Settings(flags, {});
    expect(fromFlags.toRepeat("flags").join(" ")).toBe(
      `--database-url postgres://u@h/d --data-dir 'my data' --encryption-key "$POSTHORN_ENCRYPTION_KEY"`,
    );
    expect(fromFlags.secretsToExport()).toContain("POSTHORN_ENCRYPTION_KEY and PGPASSWORD");

    const fromVariables = new Settings({}, { DATABASE_URL: "postgres://u:hunter2@h/d", POSTHORN_SCHEMA: "s" });
    expect(fromVariables.toRepeat("flags")).toEqual([]);
    expect(fromVariables.toRepeat("another terminal").join(" ")).toBe('--database-url "$DATABASE_URL" --schema s');
  });
});

describe("times", () => {
  const read = (text: string) => readTime({ notice: () => {} } as unknown as Output, "--since", text, "ago");

  test.for([
    ["2030-01-31T09:00:00Z", "2030-01-31T09:00:00.000Z"],
    ["'2030-01-31 09:00 UTC'", "2030-01-31T09:00:00.000Z"],
    ["2030-01-31 09:00:07.123456+05:30", "2030-01-31T03:30:07.123Z"],
    ["2030-01-31t09:00-08", "2030-01-31T17:00:00.000Z"],
  ] as const)("%s is %s", ([text, iso]) => {
    expect(read(text)?.toISOString()).toBe(iso);
  });

  test("a duration counts back from now", () => {
    const before = Date.now();
    const then = Number(read("1h 30m ago")) + 5_400_000;
    expect(then).toBeGreaterThanOrEqual(before);
    expect(then).toBeLessThanOrEqual(Date.now());
  });

  test.for([
    "01/02/2024",
    "1.2.24",
    "2030-02-30",
    "2030-31-01",
    "2030-01-31T25:00Z",
    "2",
    "09:00",
    "",
    "99999999999999d",
  ])("%j is refused", (text) => expect(() => read(text)).toThrow(/^--since /));
});

test("columns line up around wide and combining characters", () => {
  expect(
    align([
      ["東京", "x"],
      ["e\u0301", "x"],
      ["🎉", "x"],
      ["abcde", "x"],
    ]),
  ).toEqual(["東京   x", "e\u0301      x", "🎉     x", "abcde  x"]);
});
