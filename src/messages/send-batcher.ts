import type { Context } from "../context.js";
import { isUnavailable, sqlState } from "../database/database-error.js";
import type { Draft } from "./draft.js";
import type { SentMessage } from "./message.js";
import { storeDrafts } from "./store-drafts.js";

/** Two, so that one batch is built while the other commits. */
const MAX_RUNNING = 2;
const MAX_BATCH_MESSAGES = 500;
const MAX_BATCH_BYTES = 4 * 1024 * 1024;
/** An eventId that an open transaction holds makes its sender wait. It must not hold up the others in the batch. */
const LOCK_TIMEOUT_MS = 50;
const LOCK_NOT_AVAILABLE = "55P03";

interface Waiting {
  draft: Draft;
  resolve(message: SentMessage): void;
  reject(error: unknown): void;
}

/** Lets concurrent sends share a statement and a commit. A lone send waits for nothing, and each has its own result. */
export class SendBatcher {
  readonly #context: Context;
  readonly #unfinished = new Set<Promise<void>>();
  readonly #waiting: Waiting[] = [];
  #running = 0;

  constructor(context: Context) {
    this.#context = context;
  }

  send(draft: Draft): Promise<SentMessage> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ draft, resolve, reject });
      if (this.#running < MAX_RUNNING) this.#track(this.#run());
    });
  }

  /** Resolves once every send so far has its result. */
  async flush(): Promise<void> {
    while (this.#unfinished.size > 0) await Promise.all(this.#unfinished);
  }

  #track(work: Promise<void>): void {
    this.#unfinished.add(work);
    void work.then(() => this.#unfinished.delete(work));
  }

  async #run(): Promise<void> {
    this.#running++;
    while (this.#waiting.length > 0) await this.#store(this.#takeBatch(), LOCK_TIMEOUT_MS);
    this.#running--;
  }

  #takeBatch(): Waiting[] {
    let count = 0;
    for (let bytes = 0; count < MAX_BATCH_MESSAGES && bytes < MAX_BATCH_BYTES; count++) {
      bytes += this.#waiting[count]?.draft.payload.length ?? MAX_BATCH_BYTES;
    }
    return this.#waiting.splice(0, count);
  }

  async #store(batch: Waiting[], lockTimeoutMs: number | null): Promise<void> {
    try {
      const drafts = batch.map(({ draft }) => draft);
      const stored = await storeDrafts(this.#context.database.query, drafts, lockTimeoutMs);
      if ("messages" in stored) {
        this.#context.announcer.announce();
        for (const [index, message] of stored.messages.entries()) batch[index]?.resolve(message);
        return;
      }
      for (const [index, refusal] of stored.refusals) batch[index]?.reject(refusal);
      const rest = batch.filter((_, index) => !stored.refusals.has(index));
      if (rest.length > 0) await this.#store(rest, lockTimeoutMs);
    } catch (error) {
      this.#afterFailure(batch, error, lockTimeoutMs !== null && sqlState(error) === LOCK_NOT_AVAILABLE);
    }
  }

  #afterFailure(batch: Waiting[], error: unknown, blocked: boolean): void {
    if (blocked) {
      for (const each of batch) this.#track(this.#store([each], null));
      return;
    }
    // Those that queued up behind a dead database would each wait out their own time limit in turn.
    for (const { reject } of [...batch, ...(isUnavailable(error) ? this.#waiting.splice(0) : [])]) reject(error);
  }
}
