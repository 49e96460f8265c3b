import type { Session } from "./database.js";

/** The database's time, or the test kit's while that stands in for it. */
export async function readClock(session: Session): Promise<Date> {
  const { now } = await session.kysely.selectNoFrom(session.call<Date>("now").as("now")).executeTakeFirstOrThrow();
  return now;
}

export async function freezeClock(session: Session, at: Date): Promise<void> {
  await session.kysely.updateTable("settings").set({ frozen_at: at }).execute();
}
