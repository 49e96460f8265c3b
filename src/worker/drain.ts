import type { Context } from "../context.js";
import type { Engine } from "./engine.js";
import { POLL_MS } from "./worker.js";

/** The earliest time at which a worker would have something to do, or null if nothing is queued. */
async function nextDueTime({ database }: Context): Promise<Date | null> {
  const [row] = await database.query<{ due: Date | null }>(
    `select min(due) as due from (
      select min(due_at) from posthorn.lanes where state = 'waiting'
      union all select min(due_at) from posthorn.wakeups
      union all select posthorn.now() from posthorn.lanes where state = 'ready' or worker_id is not null
    ) times (due)`,
  );
  return row?.due ?? null;
}

/** Runs the engine until nothing is due at `now`, where the clock stands. Returns when the next thing is. */
export async function drain(context: Context, engine: Engine, now: Date): Promise<Date | null> {
  for (;;) {
    await engine.round();
    if (engine.idle) {
      if (engine.woundDown) return null;
      const due = await nextDueTime(context);
      if (due === null || due > now) return due;
    }
    await engine.alarm.sleep(engine.idle ? 5 : POLL_MS);
  }
}
