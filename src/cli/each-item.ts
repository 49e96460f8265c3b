import type { Page, PageOptions } from "../database/page.js";

export type ReadPage<Item> = (page: PageOptions) => Promise<Page<Item>>;

/** Every item of a list, across its pages. */
export async function* eachItem<Item>(read: ReadPage<Item>): AsyncGenerator<Item> {
  let cursor: string | null = null;
  do {
    const page = await read({ cursor, limit: 250 });
    yield* page.data;
    cursor = page.cursor;
  } while (cursor);
}

export async function allItems<Item>(read: ReadPage<Item>): Promise<Item[]> {
  const items: Item[] = [];
  for await (const item of eachItem(read)) items.push(item);
  return items;
}
