// A host with nothing but a worker. Plain JavaScript, since Node's type stripping would add its own memory.
import { createPosthorn } from "../../dist/index.js";

const database = process.env.DATABASE_URL;
const posthorn = await createPosthorn({ database, allowHttp: true, allowNetworks: ["127.0.0.0/8"] });
await posthorn.startWorker();
