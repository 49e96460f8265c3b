// The child's side of child.ts.
const module = await import(`../processes/${process.argv[2]}.ts`);

process.on("message", async ({ id, method, input }: { id: number; method: string; input: unknown[] }) => {
  try {
    process.send?.({ id, value: await module[method](...input) });
  } catch (error) {
    process.send?.({ id, error: (error as Error).stack });
  }
});
process.on("disconnect", () => process.exit());
process.send?.("ready");
