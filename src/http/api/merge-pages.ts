import type { Page } from "../../database/page.js";

/** One page from those of several lists, each read with the same paging and with an item's id as its cursor. */
export function mergePages<Item extends { id: string }>(
  pages: Page<Item>[],
  { limit, order }: { limit: number; order: "ascending" | "descending" },
): Page<Item> {
  const compare = (a: string, b: string): number => (a === b ? 0 : a < b === (order === "ascending") ? -1 : 1);
  // Past the point where one list was cut short, items of it would be missing.
  const [end = null] = pages.flatMap(({ cursor }) => cursor ?? []).sort(compare);
  const items = pages
    .flatMap(({ data }) => data)
    .filter(({ id }) => end === null || compare(id, end) <= 0)
    .sort((a, b) => compare(a.id, b.id));
  const data = items.slice(0, limit);
  return { data, cursor: items.length > limit ? (data.at(-1)?.id ?? null) : end };
}
