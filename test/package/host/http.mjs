// A host to bundle. It mounts the API and the portal, calls both, and prints the answers.
import { once } from "node:events";
import { createServer } from "node:http";
import { createPosthorn } from "posthorn";
import { createNodeHandler } from "posthorn/http";

async function main() {
  const posthorn = await createPosthorn({ database: process.env.DATABASE_URL });
  await posthorn.migrate();
  const server = createServer(createNodeHandler({ posthorn })).listen(0, "127.0.0.1");
  await once(server, "listening");
  const origin = `http://127.0.0.1:${server.address().port}`;

  const { token } = await posthorn.keys.create({ name: "host" });
  const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
  const post = async (path, body) =>
    (await fetch(`${origin}/api/v1${path}`, { method: "POST", headers, body: JSON.stringify(body) })).json();
  const app = await post("/app", { uid: "acme", name: "Acme" });

  const { url } = await post("/auth/app-portal-access/acme", {});
  const entry = await fetch(url, { redirect: "manual" });
  const cookie = entry.headers.getSetCookie()[0].split(";")[0];
  const page = await fetch(new URL(entry.headers.get("location"), url), { headers: { cookie } });
  const portal = await page.text();
  const sheet = await fetch(new URL(portal.match(/rel="stylesheet" href="([^"]+)"/)[1], page.url));

  server.close();
  server.closeAllConnections();
  await posthorn.close();
  console.log(JSON.stringify({ app, portal, stylesheet: sheet.headers.get("content-type") }));
}

// CommonJS has no top-level await.
main();
