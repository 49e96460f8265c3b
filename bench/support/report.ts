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

/**
 * Runs each entry once a turn, so that a drifting machine touches all alike. An entry gives one figure for each
 * column. Prints and returns the medians.
 */
export async function interleave<Name extends string, Figures extends number[]>(
  turns: number,
  entries: Record<Name, () => Promise<[...Figures]>>,
): Promise<Record<Name, Figures>> {
  const results = new Map((Object.keys(entries) as Name[]).map((name) => [name, [] as number[][]]));
  for (let turn = 0; turn < turns; turn++) {
    for (const [name, runs] of results) runs.push(await entries[name]());
  }
  const medians = {} as Record<Name, Figures>;
  for (const [name, runs] of results) {
    const columns = (runs[0] ?? []).map((_, column) => runs.map((run) => run[column] as number));
    medians[name] = columns.map((values) => percentile(values, 0.5)) as Figures;
    const spread = (values: number[]): string => `(${figure(Math.min(...values))} to ${figure(Math.max(...values))})`;
    row(name, ...columns.flatMap((values) => [figure(percentile(values, 0.5)), spread(values).padEnd(18)]));
  }
  return medians;
}
