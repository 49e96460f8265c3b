import { expect, test } from "vitest";
import { MAIN_LINE, openCli, temporaryFile } from "./run.js";

const DIGITS = '{"id":9007199254740993,"p":1.10}';

function lines(count: number) {
  return Array.from({ length: count }, (_, index) => `{"eventType":"a.b","payload":{"n":${index}}}`);
}

test("digits are the same when sent, read back and resent", async () => {
  const { posthorn, addEndpoint, run, json } = await openCli();
  const { receiver } = await addEndpoint("main");
  const sent = await run(["send", "acme", "invoice.paid", DIGITS]);
  const id = sent.stdout.trim();
  expect(sent.stderr).toContain("nothing is delivering");

  await posthorn.startWorker();
  await receiver.waitFor(1);
  await json(["resend", "acme", id]);
  const requests = await receiver.waitFor(2);
  expect(requests.map(({ text, verified, headers }) => [text, verified, headers["webhook-id"]])).toEqual([
    [DIGITS, true, id],
    [DIGITS, true, id],
  ]);

  const [asJson, listed, raw, shown] = await Promise.all([
    run(["--json", "message", "get", "acme", id]),
    run(["message", "list", "acme", "--with-payload", "--json"]),
    run(["message", "get", "acme", id, "--payload"]),
    run(["message", "show", "acme", id]),
  ]);
  expect(asJson.stdout).toContain(`"payload":${DIGITS}`);
  expect(JSON.parse(asJson.stdout).rawPayload).toBe(DIGITS);
  expect(listed.stdout).toContain(`"payload":${DIGITS}`);
  expect(raw.stdout).toBe(DIGITS);
  expect(shown.stdout).toMatch(/"id": 9007199254740993,\s+"p": 1\.10/);
});

test("a payload comes from a file or stdin, and the flags reach the message", async () => {
  const { posthorn, run, json } = await openCli();
  const file = await temporaryFile(Buffer.from(`\ufeff${DIGITS}\r\n\r\n`, "utf16le"));
  const flags = [
    "--event-id",
    "e1",
    "--channel",
    "eu,us",
    "--reference",
    "order 7",
    "--deliver-at",
    "2099-01-31T09:00+01",
  ];
  const first = await json(["send", "acme", "a.b", "--file", file, ...flags]);
  const piped = await run(["send", "acme", "a.b"], { input: `${DIGITS}\n` });

  expect(await posthorn.messages.get("acme", "e1")).toMatchObject({
    rawPayload: DIGITS,
    channels: ["eu", "us"],
    reference: "order 7",
    deliverAt: new Date("2099-01-31T08:00:00Z"),
  });
  expect((await posthorn.messages.get("acme", piped.stdout.trim())).rawPayload).toBe(DIGITS);
  expect(piped.stderr).toContain("no endpoint matches it");
  expect(await json(["send", "acme", "a.b", "{}", "--event-id", "e1"])).toMatchObject({
    id: first.id,
    duplicate: true,
  });
});

test("input over the limit is refused before it has ended", async () => {
  const { start } = await openCli();
  for (const args of [
    ["acme", "a.b"],
    ["--jsonl", "-"],
  ]) {
    const sending = start(["send", ...args, "--json", "--max-payload-bytes", "1000"], { input: null });
    sending.child.stdin.write(`"${"x".repeat(200_000)}`);
    const { code, stdout } = await sending.ended;
    expect([code, JSON.parse(stdout).error.code]).toEqual([1, "payload_too_large"]);
  }
});

test("JSON Lines keep each payload's bytes, and the call fills in what a line leaves out", async () => {
  const { posthorn, json } = await openCli();
  await posthorn.apps.create({ uid: "other" });
  const input = [
    '\ufeff{"payload": {"b":1, "10":2,"s":"é\u2028"} , "eventId":"one"}',
    "  ",
    `{"App":" other ","event_type":"c.d","PAYLOAD":${DIGITS},"eventId":"two"}`,
    '{"payload":null,"eventId":"one"}',
  ].join("\r\n");

  expect(await json(["send", "acme", "a.b", "--jsonl", "-"], { input })).toMatchObject({ sent: 2, duplicates: 1 });
  expect(await posthorn.messages.get("acme", "one")).toMatchObject({
    eventType: "a.b",
    rawPayload: '{"b":1, "10":2,"s":"é\u2028"}',
  });
  expect(await posthorn.messages.get("other", "two")).toMatchObject({ eventType: "c.d", rawPayload: DIGITS });
});

test("a file of more lines than a batch holds is sent whole and in order", async () => {
  const { posthorn, json, shell } = await openCli();
  const totals = await json(["send", "acme", "--jsonl", await temporaryFile(lines(10_500).join("\n"))]);
  expect(totals.sent).toBe(10_500);
  expect((await posthorn.messages.get("acme", totals.lastId)).rawPayload).toBe('{"n":10499}');

  const { data } = await json(["message", "list", "acme", "--all"]);
  const ids = data.map(({ id }: { id: string }) => id);
  expect([new Set(ids).size, ids[0], ids.at(-1)]).toEqual([10_500, totals.lastId, totals.firstId]);

  const cut = await shell(`{ ${MAIN_LINE} message list acme --all; echo "exit $?" >&2; } | head -n 2`);
  expect(cut.stdout).toContain(totals.lastId);
  expect(cut.stderr).toBe("exit 0\n");
});

test.for([
  ["broken JSON", '{"eventType":"a.b","payload":{,}}', /line 2501, column 31: it cannot be read as JSON/],
  ["an array", "[", /line 2501: each line must be one whole message, with no array/],
  ["an unknown app", '{"app":"nobody","eventType":"a.b","payload":1}', /line 2501: No app has the id or uid "nobody"/],
  ["a misspelt field", '{"evenType":"a.b","payload":1}', /line 2501: .* Did you mean "eventType"\?/],
  ["bytes that are not UTF-8", '{"eventType":"a.b","payload":"caf\xe9"}', /line 2501: the text is not valid UTF-8/],
] as const)("%s after a whole batch sends nothing, and names the line", async ([, bad, message]) => {
  const { posthorn, refused } = await openCli();
  const file = await temporaryFile(Buffer.from([...lines(2500), bad, ...lines(3)].join("\n"), "latin1"));
  const error = await refused(["send", "acme", "--jsonl", file]);

  expect(error).toMatchObject({ exitCode: 1, line: 2501, message: expect.stringMatching(message) });
  expect(error.message).toMatch(/Nothing was sent\.$/);
  expect((await posthorn.messages.list("acme")).data).toEqual([]);
});

test("an interrupted pipe sends nothing, and says so", async () => {
  const { posthorn, start } = await openCli();
  const sending = start(["send", "acme", "--jsonl", "-"], { input: null });
  // More than a pipe holds, so the write ends only once the command is reading.
  await new Promise((resolve) => sending.child.stdin.write(`${lines(30_000).join("\n")}\n`, resolve));
  sending.child.kill("SIGINT");

  expect(await sending.ended).toMatchObject({ code: 130, stderr: "error: Interrupted. Nothing was sent.\n" });
  expect((await posthorn.messages.list("acme")).data).toEqual([]);
});

test("with --json, a payload alone is one line", async () => {
  const { posthorn, run } = await openCli();
  const { id } = await posthorn.messages.send("acme", { eventType: "a.b", rawPayload: '{\n  "p": 1.10\n}' });
  expect((await run(["message", "get", "acme", id, "--payload", "--json"])).stdout).toBe('{"p": 1.10}\n');
});
