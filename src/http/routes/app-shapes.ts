import { z } from "zod";
import type { App, AppInput } from "../../apps/app.js";
import { isId } from "../../database/ids.js";
import * as fields from "../../input/fields.js";
import type { Posthorn } from "../../posthorn.js";
import { invalid } from "../api/api-error.js";
import { either, named, strings } from "../api/schema-parts.js";
import { unless } from "../api/upsert.js";

export const rateShape = {
  throttleRate: fields.rateLimit.optional().describe("Requests a second to an endpoint."),
  rateLimit: fields.rateLimit.optional().describe("The older name of throttleRate."),
};

export const appIn = named(
  "AppIn",
  z.strictObject({
    name: fields.text(256).min(1),
    uid: fields.name.nullish(),
    metadata: fields.metadata.nullish(),
    ...rateShape,
  }),
);

export const appPatch = named("AppPatch", appIn.partial());

export const appOut = named(
  "AppOut",
  z.object({
    id: z.string(),
    uid: z.string().nullable(),
    name: z.string(),
    metadata: strings,
    throttleRate: z.int().nullable(),
    rateLimit: z.int().nullable(),
    createdAt: z.date(),
    updatedAt: z.date(),
  }),
);

export function readApp(body: z.output<typeof appPatch>): AppInput {
  const { name, uid, metadata } = body;
  return { name, uid, metadata: metadata ?? undefined, rateLimit: either(body, "throttleRate", "rateLimit") };
}

export function showApp({ id, uid, name, metadata, rateLimit, createdAt, updatedAt }: App): z.output<typeof appOut> {
  return { id, uid, name, metadata, throttleRate: rateLimit, rateLimit, createdAt, updatedAt };
}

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
