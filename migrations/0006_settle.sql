-- Recording what attempts came to.

-- Marks up to p_limit pending deliveries of a disabled or deleted endpoint as skipped. Returns the queue rows removed.
create function posthorn.skip_pending(p_endpoint_key bigint, p_limit integer) returns integer language plpgsql
set plan_cache_mode = force_generic_plan set enable_seqscan = off set enable_bitmapscan = off set jit = off as $$
declare
  v_endpoint posthorn.endpoints;
  v_count integer;
begin
  perform from posthorn.lanes l where l.endpoint_key = p_endpoint_key for no key update;
  select * into v_endpoint from posthorn.endpoints e where e.key = p_endpoint_key and e.disabled_reason is not null;
  if not found then return 0; end if;

  with removed as (
    delete from posthorn.queue where ctid = any (array(
      select q.ctid from posthorn.queue q where q.app_key = v_endpoint.app_key and q.endpoint_key = p_endpoint_key
      limit p_limit))
    returning message_id, manual
  ), skipped as (
    update posthorn.deliveries
    set status = 'skipped',
      reason = case when v_endpoint.deleted_at is null then 'endpoint_disabled' else 'endpoint_deleted' end
    where ctid = any (array(
      select d.ctid from removed r, lateral (
        select d.ctid from posthorn.deliveries d
        where d.app_key = v_endpoint.app_key and d.endpoint_key = p_endpoint_key and d.message_id = r.message_id
        offset 0) d
      where not r.manual))
  )
  select count(*) into v_count from removed;
  return v_count;
end $$;

-- A streak of failures is forgotten after ten days with no attempt.
create function posthorn.streak_start(l posthorn.lanes, at timestamptz) returns timestamptz language sql stable as $$
  select case when l.last_failure_at > at - interval '240 hours' then l.failing_since end
$$;

create type posthorn.result as (
  app_key bigint,
  endpoint_key bigint,
  message_id text collate "C",
  queue_id bigint,
  step smallint,
  manual boolean,
  id_suffix text,
  at double precision,
  duration_ms integer,
  url text,
  status_code smallint,
  response bytea,
  error_code text,
  error text,
  failed boolean,
  retry_at double precision, -- for a failure with a step left
  reason text, -- for a failure that ends the delivery
  repeated boolean -- an earlier call may have recorded it
);

create function posthorn.attempt_id(r posthorn.result) returns text language sql stable as $$
  select posthorn.id_at('atmpt', posthorn.from_ms(r.at)) || r.id_suffix
$$;

create function posthorn.record_attempts(p_results posthorn.result[]) returns void language plpgsql as $$
begin
  insert into posthorn.attempts (app_key, endpoint_key, message_id, id, at, duration_ms, url, status_code, response,
    error_code, error, succeeded, manual)
  select r.app_key, r.endpoint_key, r.message_id, posthorn.attempt_id(r), posthorn.from_ms(r.at), r.duration_ms,
    r.url, r.status_code, r.response, r.error_code, r.error, r.failed is not true, r.manual is true
  from unnest(p_results) r;

  insert into posthorn.activity as a (app_key, endpoint_key, hour, succeeded, failed)
  select r.app_key, r.endpoint_key, to_timestamp(floor(r.at / 3600000) * 3600),
    count(*) filter (where r.failed is not true), count(*) filter (where r.failed)
  from unnest(p_results) r group by r.app_key, r.endpoint_key, floor(r.at / 3600000)
  on conflict (app_key, endpoint_key, hour) do update
  set succeeded = a.succeeded + excluded.succeeded, failed = a.failed + excluded.failed;
end $$;

create function posthorn.emit_attempt_event(p_type text, r posthorn.result) returns void language plpgsql as $$
begin
  update posthorn.deliveries d set alerted = r.failed is true
  where d.app_key = r.app_key and d.message_id = r.message_id and d.endpoint_key = r.endpoint_key;

  perform posthorn.emit(p_type, r.endpoint_key, jsonb_build_object('msgId', r.message_id,
    'msgEventId', (select m.event_id from posthorn.messages m where m.app_key = r.app_key and m.id = r.message_id),
    'lastAttempt', jsonb_build_object('id', posthorn.attempt_id(r), 'responseStatusCode', coalesce(r.status_code, 0),
      'timestamp', posthorn.to_iso(posthorn.from_ms(r.at)))));
end $$;

-- A success stands whoever reports it and however late: the receiver has the message.
create function posthorn.settle_successes(p_results posthorn.result[]) returns void language plpgsql as $$
declare
  v_alerted text[];
  v_result posthorn.result;
begin
  -- A successful resend also ends the retry that was waiting.
  delete from posthorn.queue where ctid = any (array(
    select q.ctid from unnest(p_results) r, lateral (
      select q.ctid from posthorn.queue q
      where q.app_key = r.app_key and q.endpoint_key = r.endpoint_key and q.message_id = r.message_id
        and (not q.manual or q.id = r.queue_id)
      offset 0) q
    where r.failed is not true));

  with delivered as (
    update posthorn.deliveries set status = 'delivered', reason = null where ctid = any (array(
      select d.ctid from unnest(p_results) r, lateral (
        select d.ctid from posthorn.deliveries d
        where d.app_key = r.app_key and d.endpoint_key = r.endpoint_key and d.message_id = r.message_id
        offset 0) d
      where r.failed is not true))
    returning endpoint_key, message_id, alerted
  )
  select array_agg(message_id || endpoint_key) into v_alerted from delivered where alerted;
  if v_alerted is null then return; end if;

  for v_result in
    select distinct on (r.message_id, r.endpoint_key) * from unnest(p_results) r
    where r.failed is not true and r.message_id || r.endpoint_key = any (v_alerted)
  loop
    perform posthorn.emit_attempt_event('message.attempt.recovered', v_result);
  end loop;
end $$;

-- Moves a delivery one step up its ladder or ends it, if its queue row is still as the worker read it.
create function posthorn.settle_failure(r posthorn.result) returns void language plpgsql as $$
declare
  v_row tid;
begin
  select q.ctid into v_row from posthorn.queue q
  where q.app_key = r.app_key and q.endpoint_key = r.endpoint_key and q.message_id = r.message_id
    and q.id = r.queue_id and q.step = r.step;
  if not found then return; end if;

  if r.retry_at is not null then
    update posthorn.queue set step = step + 1, due_at = posthorn.from_ms(r.retry_at) where ctid = v_row;
    if r.step + 1 = 4 then perform posthorn.emit_attempt_event('message.attempt.failing', r); end if;
    return;
  end if;

  delete from posthorn.queue where ctid = v_row;
  if r.manual then return; end if;
  update posthorn.deliveries d set status = 'failed', reason = r.reason
  where d.app_key = r.app_key and d.message_id = r.message_id and d.endpoint_key = r.endpoint_key;
  perform posthorn.emit_attempt_event('message.attempt.exhausted', r);
end $$;

-- What a batch of attempts showed about their endpoint.
create type posthorn.lane_report as (
  key bigint,
  url text, -- a report on a URL that the endpoint has since left is void
  succeeded boolean,
  first_failure_at double precision, -- since the last success
  last_failure_at double precision,
  disable_after_ms double precision,
  gone boolean,
  held_until double precision,
  backoffs integer,
  remaining integer
);

create function posthorn.settle_health(r posthorn.lane_report) returns void language plpgsql as $$
declare
  v_failing_since timestamptz;
  v_reason text;
begin
  update posthorn.lanes l
  set failing_since = case
      when r.succeeded then posthorn.from_ms(r.first_failure_at)
      when r.first_failure_at is null then l.failing_since
      else coalesce(posthorn.streak_start(l, posthorn.from_ms(r.first_failure_at)), posthorn.from_ms(r.first_failure_at))
    end,
    last_failure_at = coalesce(posthorn.from_ms(r.last_failure_at), l.last_failure_at),
    held_until = posthorn.from_ms(r.held_until), backoffs = r.backoffs, remaining = r.remaining
  where l.endpoint_key = r.key and r.url = (select e.url from posthorn.endpoints e where e.key = r.key)
  returning l.failing_since into v_failing_since;
  if not found then return; end if;

  v_reason := case
    when r.gone then 'gone'
    when posthorn.from_ms(r.last_failure_at - r.disable_after_ms) >= v_failing_since then 'failing' end;
  if v_reason is null then return; end if;

  update posthorn.endpoints e set disabled_reason = v_reason, disabled_at = posthorn.now(), updated_at = posthorn.now()
  where e.key = r.key and e.disabled_reason is null;
  if not found then return; end if;
  perform posthorn.refresh_lane(r.key);
  perform posthorn.emit('endpoint.disabled', r.key, jsonb_build_object('reason', v_reason,
    'failSince', posthorn.to_iso(coalesce(v_failing_since, posthorn.now()))));
end $$;

-- Every attempt is recorded. A failure changes its delivery and endpoint only while the worker holds the lane.
-- Returns the lanes that were locked: their results are left for the next call, so that they hold up no others.
create function posthorn.settle(p_worker text, p_lanes bigint[], p_results json, p_reports json)
returns json language plpgsql
set plan_cache_mode = force_generic_plan set enable_seqscan = off set enable_bitmapscan = off set jit = off as $$
declare
  v_results posthorn.result[];
  v_result posthorn.result;
  v_report posthorn.lane_report;
  v_held bigint[];
  v_lost bigint[];
  v_locked bigint[];
begin
  select array_agg(l.endpoint_key) filter (where l.worker_id = p_worker),
    array_agg(l.endpoint_key) filter (where l.worker_id is distinct from p_worker)
  into v_held, v_lost
  from (
    select l.endpoint_key, l.worker_id from posthorn.lanes l where l.endpoint_key = any (p_lanes)
    for no key update skip locked) l;
  v_locked := array(
    select l.endpoint_key from posthorn.lanes l
    where l.endpoint_key = any (array(select unnest(p_lanes) except select unnest(v_held || v_lost))));

  v_results := array(
    select r from json_populate_recordset(null::posthorn.result, p_results) r
    where r.endpoint_key <> all (v_locked) and (r.repeated is null or not exists (
      select from posthorn.attempts a where a.app_key = r.app_key and a.id = posthorn.attempt_id(r) offset 0)));

  perform posthorn.record_attempts(v_results);
  perform posthorn.settle_successes(v_results);
  for v_result in select * from unnest(v_results) r where r.failed and r.endpoint_key = any (v_held) loop
    perform posthorn.settle_failure(v_result);
  end loop;
  for v_report in
    select * from json_populate_recordset(null::posthorn.lane_report, p_reports) r where r.key = any (v_held)
  loop
    perform posthorn.settle_health(v_report);
  end loop;

  -- A late success may have removed the retry that an ordered endpoint was waiting for.
  insert into posthorn.wakeups (app_key, endpoint_key, due_at)
  select l.app_key, l.endpoint_key, posthorn.now() from posthorn.lanes l where l.endpoint_key = any (v_lost);
  return to_json(v_locked);
end $$;
