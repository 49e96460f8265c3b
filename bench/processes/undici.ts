import { createHandler, job } from "../support/handler.ts";
import { inParallel, type Place } from "../support/workload.ts";

const IN_FLIGHT = 200;

/** Requests a second, with no database at all. */
export function post(place: Place, count: number): Promise<number> {
  const handle = createHandler(undefined);
  return inParallel(count, IN_FLIGHT, (number) => handle(job(place, number)));
}
