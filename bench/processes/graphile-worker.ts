import { Logger, makeWorkerUtils, run, type WorkerUtils } from "graphile-worker";
import { createHandler, type Job, job } from "../support/handler.ts";
import { inBatches, inParallel, type Place } from "../support/workload.ts";

const logger = new Logger(() => () => {});
let place: Place;
let utils: WorkerUtils;

export async function prepare(given: Place): Promise<void> {
  place = given;
  utils = await makeWorkerUtils({ connectionString: place.database, maxPoolSize: 64, logger });
  await utils.migrate();
}

export function sendEach(count: number, callers: number): Promise<number> {
  return inParallel(count, callers, (number) => utils.addJob("deliver", job(place, number)));
}

export function sendBatches(count: number): Promise<number> {
  return inBatches(count, (numbers) =>
    utils.addJobs(numbers.map((number) => ({ identifier: "deliver", payload: job(place, number) }))),
  );
}

export async function work({ database }: Place, log: boolean): Promise<void> {
  const handle = createHandler(log ? database : undefined);
  const concurrentJobs = Number(process.env.GC ?? 400);
  await run({
    logger,
    noHandleSignals: true,
    taskList: { deliver: (payload) => handle(payload as Job) },
    preset: {
      worker: {
        connectionString: database,
        concurrentJobs,
        maxPoolSize: 10,
        localQueue: { size: Number(process.env.GQ ?? 500) },
        completeJobBatchDelay: Number(process.env.GD ?? 0),
        failJobBatchDelay: 0,
      },
    },
  });
}
