// Every sender and the receiver runs in a process of its own, whose exported functions are called over IPC.
import { fork } from "node:child_process";
import { once } from "node:events";

type Remote<Module> = {
  [Name in keyof Module]: Module[Name] extends (...input: infer Input) => infer Output
    ? (...input: Input) => Promise<Awaited<Output>>
    : never;
};
export type Child<Module> = Remote<Module> & AsyncDisposable & { pid: number };

interface Answer {
  id: number;
  value?: unknown;
  error?: string;
}

export async function startChild<Module>(name: string): Promise<Child<Module>> {
  const child = fork(new URL("./serve-calls.ts", import.meta.url), [name], { serialization: "advanced" });
  const exited = once(child, "exit");
  const failed = exited.then(() => Promise.reject(new Error(`${name} ended early`)));
  failed.catch(() => {});
  await Promise.race([once(child, "message"), failed]);

  const waiting: ((answer: Answer) => void)[] = [];
  child.on("message", (answer: Answer) => waiting[answer.id]?.(answer));
  async function call(method: string, input: unknown[]): Promise<unknown> {
    const answered = new Promise<Answer>((resolve) => child.send({ id: waiting.push(resolve) - 1, method, input }));
    const { value, error } = await Promise.race([answered, failed]);
    if (error) throw new Error(`${name}.${method}: ${error}`);
    return value;
  }

  const own = {
    pid: child.pid,
    async [Symbol.asyncDispose]() {
      child.disconnect();
      await exited;
    },
  };
  return new Proxy(own, {
    get: (target, key) =>
      key in target || key === "then" ? Reflect.get(target, key) : (...input: unknown[]) => call(String(key), input),
  }) as unknown as Child<Module>;
}
