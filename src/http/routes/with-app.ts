import type { z } from "zod";
import { isId } from "../../database/ids.js";
import type { Posthorn } from "../../posthorn.js";
import { invalid } from "../api/api-error.js";
import { unless } from "../api/unless.js";
import { type appIn, readApp } from "./app-shapes.js";

/** Does the work, after creating the app from the body's `application` if the path names none that exists. */
export async function withApp<Result>(
  posthorn: Posthorn,
  app: string,
  application: z.output<typeof appIn> | null | undefined,
  work: () => Promise<Result>,
): Promise<Result> {
  if (!application || isId("app", app)) return work();
  const result = await unless("app_not_found", work());
  if (result) return result;
  if ((application.uid ?? app) !== app) {
    throw invalid(["body", "application", "uid"], "application.uid must be the uid that the path names.");
  }
  await unless("conflict", posthorn.apps.create({ ...readApp(application), uid: app }));
  return work();
}
