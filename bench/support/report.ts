export function percentile(values: number[], part: number): number {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * part))] ?? Number.NaN;
}

export function figure(value: number): string {
  return value.toLocaleString("en", { maximumSignificantDigits: 3 });
}

export function row(label: string, ...cells: string[]): void {
  console.log(`  ${label.padEnd(56)}${cells.map((cell) => cell.padStart(12)).join("  ")}`);
}

export function verdict(label: string, value: number, relation: "at least" | "at most", target: number): void {
  const met = relation === "at least" ? value >= target : value <= target;
  row(label, figure(value), `(${relation} ${figure(target)}: ${met ? "met" : "MISSED"})`);
}

/** Runs each entry once a turn, so that a drifting machine touches all alike. Prints and returns the medians. */
export async function interleave<Name extends string>(
  turns: number,
  entries: Record<Name, () => Promise<number>>,
): Promise<Record<Name, number>> {
  const names = Object.keys(entries) as Name[];
  const results = new Map(names.map((name) => [name, [] as number[]]));
  for (let turn = 0; turn < turns; turn++) {
    for (const [name, values] of results) values.push(await entries[name]());
  }
  const medians = {} as Record<Name, number>;
  for (const [name, values] of results) {
    medians[name] = percentile(values, 0.5);
    row(name, figure(medians[name]), `(${figure(Math.min(...values))} to ${figure(Math.max(...values))})`);
  }
  return medians;
}
