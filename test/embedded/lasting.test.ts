import { execFileSync } from "node:child_process";
import { once } from "node:events";
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import {
  asRoot,
  dataFile,
  isListening,
  NOTE,
  open,
  query,
  readNote,
  scratch,
  serverPid,
  writeNote,
} from "./fixture.js";

async function withNote(directory: string) {
  const database = await open(directory);
  await writeNote(database.url);
  return database;
}

function snapshot(folder: string) {
  return readdirSync(folder, { recursive: true, encoding: "utf8" }).map((name) => {
    const { mode, uid, mtimeMs } = statSync(join(folder, name));
    return [name, mode, uid, mtimeMs];
  });
}

test("keeps data, safely and privately, in the documented layout", async () => {
  const project = scratch();
  const directory = join(project, ".posthorn");
  const first = await withNote(directory);
  expect(first.directory).toBe(directory);
  const [settings] = await query(
    first.url,
    `select current_setting('fsync') as fsync, current_setting('listen_addresses') as addresses,
       current_setting('unix_socket_directories') as sockets, current_setting('server_encoding') as encoding, datcollate
     from pg_database where datname = current_database()`,
  );
  expect(settings).toEqual({ fsync: "on", addresses: "127.0.0.1", sockets: "", encoding: "UTF8", datcollate: "C" });
  const guess = Object.assign(new URL(first.url), { password: "posthorn" });
  await expect(query(guess.href, "select 1")).rejects.toMatchObject({ code: "28P01" });

  await Promise.all([first.close(), first.close()]);
  expect(await isListening(first.url)).toBe(false);
  const home = join(directory, "postgres");
  expect(readdirSync(home).sort()).toEqual([".gitignore", "data", "locks", "password", "port", "users"]);
  expect(statSync(join(home, "password")).mode & 0o777).toBe(0o600);
  expect(readFileSync(join(directory, ".gitignore"), "utf8")).toBe("*\n");
  expect(await readNote((await open(directory)).url)).toBe(NOTE);
});

test("in a folder with other files, hides only its own from git", async () => {
  const project = scratch();
  execFileSync("git", ["init", "--quiet", project]);
  writeFileSync(join(project, "mine.txt"), "");
  await open(project);
  expect(execFileSync("git", ["status", "--short"], { cwd: project, encoding: "utf8" })).toBe("?? mine.txt\n");
});

describe("in any folder", () => {
  test.each([
    ["shell characters", `a b'c"d $HOME \`e\` \\ ; & % # ? é 日本`, false],
    ["a path too long for a Unix socket", "x".repeat(200), false],
    ["a path too long for Postgres", Array(6).fill("x".repeat(200)).join("/"), true],
    ["a line break", "one\ntwo", true],
  ])("%s", async (_name, folder, moved) => {
    const directory = join(scratch(), folder);
    const first = await withNote(directory);
    expect(first.directory !== directory).toBe(moved);
    await first.close();
    expect(await readNote((await open(directory)).url)).toBe(NOTE);
  });

  test("a private parent stays private, and the data is found after it is opened up and renamed", async () => {
    const base = scratch();
    const parent = join(base, "private");
    mkdirSync(parent, 0o700);
    const first = await withNote(join(parent, ".posthorn"));
    expect(first.directory.startsWith(parent)).toBe(!asRoot);
    expect(statSync(parent).mode & 0o777).toBe(0o700);
    await first.close();

    chmodSync(parent, 0o755);
    renameSync(parent, join(base, "public"));
    expect(await readNote((await open(join(base, "public", ".posthorn"))).url)).toBe(NOTE);
  });

  test("the data is found when its parent turns private, while the server runs and afterwards", async () => {
    const project = scratch();
    const directory = join(project, ".posthorn");
    const first = await withNote(directory);
    chmodSync(project, 0o700);
    const second = await open(directory);
    expect(second.url).toBe(first.url);
    await first.close();
    await second.close();
    expect(await isListening(first.url)).toBe(false);
    expect(await readNote((await open(directory)).url)).toBe(NOTE);
    expect(existsSync(dataFile(directory, ""))).toBe(!asRoot);
  });

  test("a copy of a running database, with other owners and modes, gets a server of its own", async () => {
    const base = scratch();
    const original = await withNote(join(base, "original"));
    await query(original.url, "checkpoint");
    execFileSync("cp", ["-R", join(base, "original"), join(base, "copy")]);
    chmodSync(dataFile(join(base, "copy"), ""), 0o755);
    const copy = await open(join(base, "copy"));
    expect(await readNote(copy.url)).toBe(NOTE);
    await query(copy.url, "drop table notes");
    expect(await readNote(original.url)).toBe(NOTE);
    await copy.close();
    expect([await isListening(original.url), await isListening(copy.url)]).toEqual([true, false]);
  });
});

describe("starts again", () => {
  test("after kill -9 of Postgres, at the same URL", async () => {
    const directory = scratch();
    const first = await withNote(directory);
    process.kill(serverPid(directory), "SIGKILL");
    await open(directory);
    expect(await readNote(first.url)).toBe(NOTE);
  });

  test.each([
    ["names a live process that is not Postgres", `${process.pid}\n/elsewhere\n1\n5432\n`],
    ["is empty", ""],
    ["is garbled", "\0\0\0"],
  ])("when the pid file %s", async (_name, text) => {
    const directory = scratch();
    await (await withNote(directory)).close();
    writeFileSync(dataFile(directory, "postmaster.pid"), text);
    expect(await readNote((await open(directory)).url)).toBe(NOTE);
  });

  test("when its port is taken", async () => {
    const directory = scratch();
    const first = await withNote(directory);
    await first.close();
    const squatter = createServer().listen(Number(new URL(first.url).port), "127.0.0.1");
    onTestFinished(() => void squatter.close());
    await once(squatter, "listening");
    expect(await readNote((await open(directory)).url)).toBe(NOTE);
  });
});

describe("refuses", () => {
  const refusal = (words: RegExp) => ({ code: "embedded_database_failed", message: expect.stringMatching(words) });

  test.each([
    ["17\n", /belongs to Postgres 17, but this Posthorn comes with Postgres 18/],
    ["19\n", /belongs to Postgres 19/],
    ["", /no readable PG_VERSION/],
  ])("data of version %j, and leaves it untouched", async (version, words) => {
    const directory = scratch();
    mkdirSync(dataFile(directory, ""), { recursive: true });
    writeFileSync(dataFile(directory, "PG_VERSION"), version);
    const before = snapshot(directory);
    await expect(open(directory)).rejects.toMatchObject(refusal(words));
    expect(snapshot(directory)).toEqual(before);
  });

  test("to start afresh when moved data is gone", async () => {
    const directory = join(scratch(), "one\ntwo");
    const first = await open(directory);
    await first.close();
    rmSync(first.directory, { recursive: true });
    await expect(open(directory)).rejects.toMatchObject(refusal(/is gone.*delete ".*location" to start afresh/));
    rmSync(join(directory, "postgres", "location"));
    expect(await query((await open(directory)).url, "select 1 as one")).toEqual([{ one: 1 }]);
  });

  test("a file in place of the folder", async () => {
    const file = join(scratch(), "file");
    writeFileSync(file, "");
    await expect(open(file)).rejects.toMatchObject(refusal(/not a directory/));
  });

  test("a broken configuration, in the words of Postgres", async () => {
    const directory = scratch();
    await (await open(directory)).close();
    writeFileSync(dataFile(directory, "postgresql.auto.conf"), "shared_bufers = 1GB\n");
    await expect(open(directory)).rejects.toMatchObject(
      refusal(/unrecognized configuration parameter "shared_bufers"/),
    );
  });

  test("a wrong password without showing it, and leaves no server running", async () => {
    const directory = scratch();
    const first = await open(directory);
    await first.close();
    writeFileSync(join(directory, "postgres", "password"), "hunter2");
    await expect(open(directory)).rejects.toMatchObject(refusal(/^(?!.*hunter2).*refuses the password in/));
    expect(await isListening(first.url)).toBe(false);
  });
});
