import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { inject } from "vitest";
import type { PosthornOptions } from "../../src/index.js";
import { Signal } from "./signal.js";

export interface WorkerSettings {
  name: string;
  options: PosthornOptions;
  concurrency?: number;
  clockSkewMs?: number;
  /** Starts no worker, and migrates when told to. */
  migrateOnly?: boolean;
  /** The folder of a built release, to run in place of the sources. */
  release?: string | undefined;
  reportMemory?: boolean;
}

let folder: string | undefined;

/**
 * Bundled from the sources, so that it needs no build and starts quickly. That blocks the event loop, so a file of
 * concurrent tests calls it first: Postgres ends a transaction that is left idle for 15 seconds.
 */
export function bundleWorker() {
  if (!folder) {
    folder = mkdtempSync(join(inject("runFolder"), "worker-"));
    buildSync({
      entryPoints: [fileURLToPath(new URL("worker-program.ts", import.meta.url))],
      outfile: join(folder, "worker.mjs"),
      bundle: true,
      platform: "node",
      format: "esm",
      external: ["pg-native"],
      banner: { js: 'import { createRequire as load } from "node:module"; const require = load(import.meta.url);' },
    });
  }
  return join(folder, "worker.mjs");
}

/** A worker in a process of its own. */
export class WorkerProcess {
  readonly name: string;
  /** What it has logged, from the level "info" up. */
  readonly log: ({ msg: string } & Record<string, unknown>)[] = [];
  /** Its resident size in bytes, with `reportMemory`. */
  peakMemory = 0;
  readonly #child: ChildProcess;
  readonly #exited: Promise<unknown[]>;
  readonly #changed = new Signal();

  constructor(settings: WorkerSettings) {
    this.name = settings.name;
    this.#child = fork(bundleWorker(), [JSON.stringify(settings)], { execArgv: [], stdio: ["ignore", 1, 2, "ipc"] });
    this.#exited = once(this.#child, "exit").finally(() => this.#changed.raise());
    this.#child.on("message", (line: WorkerProcess["log"][number]) => {
      if (line.msg === "peak memory") this.peakMemory = line.bytes as number;
      else this.log.push(line);
      this.#changed.raise();
    });
  }

  get alive() {
    return this.#child.exitCode === null && this.#child.signalCode === null;
  }

  /** The first line that it logs with these words. */
  async logged(words: string) {
    const find = () => this.log.find(({ msg }) => msg.includes(words));
    await this.#changed.until(() => find() || !this.alive);
    const line = find();
    if (!line) throw new Error(`The worker ${this.name} ended before it logged "${words}".`);
    return line;
  }

  tell(order: "resolve names" | "migrate" | "stop") {
    this.#child.send(order);
  }

  pause() {
    this.#child.kill("SIGSTOP");
  }

  resume() {
    this.#child.kill("SIGCONT");
  }

  async kill() {
    this.#child.kill("SIGKILL");
    await this.#exited;
  }

  /** Closes its Posthorn, and gives the exit code once the process has ended by itself. */
  async stop() {
    this.tell("stop");
    return (await this.#exited)[0];
  }
}
