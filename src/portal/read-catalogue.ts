import { visibleFeatureFlags } from "../access/permissions.js";
import type { Page } from "../database/page.js";
import type { EventType } from "../event-types/event-type.js";
import type { Visit } from "./visit.js";

/** Every event type that this link may see, by name. */
export async function readCatalogue({ posthorn, caller }: Visit): Promise<EventType[]> {
  const featureFlags = visibleFeatureFlags(caller);
  const types: EventType[] = [];
  let cursor: string | null = null;
  do {
    const page: Page<EventType> = await posthorn.eventTypes.list({ featureFlags, limit: 1000, cursor });
    types.push(...page.data);
    cursor = page.cursor;
  } while (cursor);
  return types;
}
