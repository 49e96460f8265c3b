// Runs one command after another for reuse-process.ts, each as if it had the process to itself.
import { pathToFileURL } from "node:url";

const [main] = process.argv.slice(2);
const { runCli } = await import(new URL("create-program.js", pathToFileURL(main)));
process.argv = [process.execPath, main];

const seen = {};
for (const name of ["stdout", "stderr"]) {
  process[name].write = (text, done) => {
    seen[name] += text;
    done?.();
    return true;
  };
}

process.on("disconnect", () => process.exit());
process.on("message", async ({ args, env, cwd }) => {
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, env);
  process.chdir(cwd);
  seen.stdout = seen.stderr = "";
  const code = await runCli(args);
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP", "uncaughtException"]) process.removeAllListeners(name);
  for (const name of ["stdout", "stderr"]) process[name].removeAllListeners("error");
  process.send({ code, ...seen });
});
