export interface Page<Item> {
  data: Item[];
  /** Pass it back for the next page. Null on the last. */
  cursor: string | null;
}

export interface PageOptions {
  /** 50 by default, 1,000 at most. */
  limit?: number | undefined;
  cursor?: string | null | undefined;
  order?: "ascending" | "descending" | undefined;
}
