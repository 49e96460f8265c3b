import type { Page, PageOptions } from "../../database/page.js";
import type { Cli } from "../cli.js";
import { type Columns, table } from "./table.js";

const DEFAULT_LIMIT = 50;
const PAGE_SIZE = 1000;

export interface PageFlags {
  limit?: number;
  cursor?: string;
  all?: boolean;
}

export type ReadPage<Item> = (page: PageOptions) => Promise<Page<Item>>;

interface List<Item> {
  read: ReadPage<Item>;
  columns: Columns<Item>;
  /** Said when there is nothing to list. */
  empty: string;
  /** For items so large that a usual page of them would not fit in memory. */
  pageSize?: number | undefined;
}

/** Prints a page at a time, so that a list of any length takes little memory. */
export async function printList<Item>({ output }: Cli, flags: PageFlags, list: List<Item>): Promise<void> {
  let wanted = flags.limit ?? (flags.all ? Number.POSITIVE_INFINITY : DEFAULT_LIMIT);
  let cursor = flags.cursor ?? null;
  let first = true;
  do {
    const page = await fillPage(list.read, cursor, Math.min(wanted, list.pageSize ?? PAGE_SIZE));
    output.result(page, page.data.length === 0 ? [] : table(page.data, list.columns).slice(first ? 0 : 1));
    if (first && page.data.length === 0 && !output.json) output.notice(list.empty);
    await output.flush();
    [first, cursor, wanted] = [false, page.cursor, wanted - page.data.length];
  } while (cursor && wanted > 0 && !output.closed);
  if (cursor && !output.json && !output.closed) output.notice(`There are more: add --all, or --cursor ${cursor}`);
}

/** A search may give a short page that still has a cursor. */
async function fillPage<Item>(read: ReadPage<Item>, start: string | null, limit: number): Promise<Page<Item>> {
  const page: Page<Item> = { data: [], cursor: start };
  do {
    const next = await read({ cursor: page.cursor, limit: limit - page.data.length });
    page.data.push(...next.data);
    page.cursor = next.cursor;
  } while (page.cursor && page.data.length < limit);
  return page;
}
