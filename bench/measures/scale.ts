import type * as Posthorn from "../processes/posthorn.ts";
import { type Bench, type Scratch, scratch } from "../support/bench.ts";
import { type Child, startChild } from "../support/child.ts";
import { interleave, verdict } from "../support/report.ts";
import { drainTwice, MESSAGES, type Sender, timeDrain } from "./drain.ts";

// Written in SQL, as copies of the first real endpoint and message, since the API would take many minutes.
// 999 apps get 100 endpoints each, and every second endpoint has a retry waiting until tomorrow.
const MORE_ENDPOINTS = `
  insert into posthorn.apps (key, id, name, created_at, updated_at)
  select n, 'app_' || lpad(n::text, 27, '0'), 'Idle', now(), now() from generate_series(1001, 1999) n;
  insert into posthorn.endpoints
  select copy.* from posthorn.endpoints e, generate_series(1001, 100900) n,
    jsonb_populate_record(e, jsonb_build_object('key', n, 'app_key', 1001 + n % 999, 'id', 'ep_' || lpad(n::text, 27, '0'))) copy
  where e.key = 1;
  insert into posthorn.lanes (endpoint_key, app_key, state, due_at, failing_since, last_failure_at)
  select key, app_key, case when key % 2 = 0 then 'waiting' else 'idle' end, retry + interval '1 day', retry, retry
  from posthorn.endpoints, lateral (select case when key % 2 = 0 then now() end as retry) r where key > 1000;
  with waiting as (select app_key, endpoint_key, due_at, 'msg_' || lpad(endpoint_key::text, 27, '0') as id from posthorn.lanes where state = 'waiting'),
  m as (insert into posthorn.messages (app_key, id, created_at, due_at, event_type, payload) select app_key, id, now(), now(), 'invoice.paid', '{}' from waiting),
  d as (insert into posthorn.deliveries (app_key, endpoint_key, message_id, status) select app_key, endpoint_key, id, 'pending' from waiting)
  insert into posthorn.queue (app_key, endpoint_key, message_id, due_at, size, step) select app_key, endpoint_key, id, due_at, 2, 1 from waiting`;

// 10,000 delivered messages for each of the 100 busy endpoints, over the last twelve days.
const HISTORY = `
  with past as (
    select e.app_key, e.key, e.url, at, posthorn.id_at('msg', at) || lpad(e.key::text, 13, '0') as id
    from generate_series(1, 10000) n, lateral (select now() - (10001 - n) * interval '100 s' as at) t, posthorn.endpoints e
    where e.key <= 100),
  m as (insert into posthorn.messages (app_key, id, created_at, due_at, event_type, payload)
    select app_key, id, at, at, 'invoice.paid', (select payload from posthorn.messages where length(payload) > 1000 limit 1) from past),
  d as (insert into posthorn.deliveries (app_key, endpoint_key, message_id, status) select app_key, key, id, 'delivered' from past)
  insert into posthorn.attempts (app_key, endpoint_key, message_id, id, at, duration_ms, status_code, succeeded, manual, url, response)
  select app_key, key, id, 'atmpt' || substr(id, 4), at, 5, 200, true, false, url, 'ok' from past`;

async function drainLarge(bench: Bench, database: Scratch, producer: Child<typeof Posthorn>): Promise<[number]> {
  await producer.sendBatches(10 * MESSAGES);
  await using worker = await startChild<Sender>("posthorn");
  return [
    await timeDrain(bench, database, { name: "posthorn", worker, count: 10 * MESSAGES, settings: { log: true } }),
  ];
}

export async function scale(bench: Bench): Promise<void> {
  console.log("Ten times the size: 300,000 queued, 100,000 endpoints, 1,000,000 delivered before. Deliveries a second");
  await using database = await scratch(bench);
  await using producer = await startChild<typeof Posthorn>("posthorn");
  await producer.prepare(database.place);
  await producer.sendBatches(1, { size: 1 });
  await database.query(`${MORE_ENDPOINTS}; ${HISTORY}`);
  await producer.work(database.place);
  await database.untilNone("select from posthorn.queue where due_at <= now()");
  await producer.stop();

  // A long run is mostly a warm one, so it is held against the better of the short ones.
  const { small, large } = await interleave(Math.min(bench.turns, 3), {
    small: async () => [Math.max(...(await drainTwice(bench, "posthorn")))],
    large: () => drainLarge(bench, database, producer),
  });
  verdict("large / small", large[0] / small[0], "at least", 0.8);
}
