import { createHash } from "node:crypto";

/** A number from 0 up to 1 that depends on the seed and the labels alone, and so not on the order of events. */
export function draw(seed: number, ...labels: (string | number)[]) {
  return (
    createHash("sha256")
      .update([seed, ...labels].join())
      .digest()
      .readUInt32BE() /
    2 ** 32
  );
}

export function shuffled<Item>(items: readonly Item[], seed: number, label: string) {
  return items
    .map((item, index) => ({ item, rank: draw(seed, label, index) }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ item }) => item);
}
