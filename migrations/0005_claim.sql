-- How a worker gets work: it leases whole endpoints, then reads their due deliveries. Reading writes nothing.

-- All that is needed to send to an endpoint. A profile or schedule that is not stored is a built-in one.
create function posthorn.endpoint_settings(p_endpoint_key bigint) returns json language plpgsql stable as $$
begin
  return (
    select json_build_object('id', e.id, 'app_id', a.id, 'url', e.url, 'credentials', e.credentials,
      'profile', e.profile, 'stored_profile', p.definition, 'schedule', e.schedule,
      'stored_schedule', (select s.definition from posthorn.schedules s
        where s.name = coalesce(e.schedule, p.definition ->> 'schedule')),
      'concurrency', e.concurrency, 'rate_limit', coalesce(e.rate_limit, a.rate_limit), 'ordered', e.ordered,
      'disabled', e.disabled_reason is not null)
    from posthorn.endpoints e
    cross join lateral (select a.id, a.rate_limit from posthorn.apps a where a.key = e.app_key offset 0) a
    left join lateral (select p.definition from posthorn.profiles p where p.name = e.profile offset 0) p on true
    where e.key = p_endpoint_key);
end $$;

-- Gives back some lanes, takes others, and reports all that the worker now holds. The answer does not depend on
-- earlier ones, so a lost answer does no harm.
create function posthorn.exchange_lanes(p_worker text, p_request jsonb) returns json language plpgsql
set plan_cache_mode = force_generic_plan set enable_seqscan = off set enable_bitmapscan = off set jit = off as $$
declare
  v_now timestamptz := posthorn.now();
  v_known jsonb := p_request -> 'known';
  v_release record;
  v_wish record;
  v_taken record;
  v_last_apps bigint[] := '{}';
  v_fair_share integer;
  v_more boolean;
begin
  -- A crash of Postgres can only undo a lease, which the next answer reports. So this need not wait for the disk.
  perform set_config('synchronous_commit', 'off', true);

  -- No lock is waited for, since the heartbeat must get through. A lane that stays is offered again.
  for v_release in
    select * from jsonb_to_recordset(p_request -> 'release') as r (key bigint, paced_until double precision)
  loop
    perform from posthorn.lanes l where l.endpoint_key = v_release.key and l.worker_id is not distinct from p_worker
    for no key update skip locked;
    if found then
      perform posthorn.reschedule_lane(v_release.key, v_now, posthorn.from_ms(v_release.paced_until));
    end if;
  end loop;

  if p_request -> 'heartbeat' is not null then
    v_fair_share := posthorn.heartbeat(p_worker, p_request -> 'heartbeat', v_now);
  end if;
  v_more := posthorn.wake_lanes(v_now);

  for v_wish in
    select * from jsonb_to_recordset(p_request -> 'take')
      as t (failing boolean, lanes integer, after_app bigint, skip_apps bigint[], skip_lanes bigint[])
  loop
    v_taken := posthorn.take_lanes(
      p_worker, v_wish.failing, v_wish.lanes, v_wish.after_app, v_wish.skip_apps, v_wish.skip_lanes);
    v_last_apps := v_last_apps || v_taken.last_app;
    v_more := v_more or v_taken.more;
  end loop;

  return (
    select json_build_object('now', posthorn.to_ms(v_now),
      'frozen', (select frozen_at is not null from posthorn.settings limit 1),
      'next_due', (select posthorn.to_ms(min(w.due_at)) from posthorn.lanes w where w.state = 'waiting'),
      'more', v_more, 'fair_share', v_fair_share, 'last_apps', v_last_apps,
      'held', coalesce(json_agg(l.endpoint_key), '[]'),
      'changed', coalesce(json_agg(json_build_object('key', l.endpoint_key, 'app_key', l.app_key,
          'version', l.version, 'failing', l.failing_since is not null, 'held_until', posthorn.to_ms(l.held_until),
          'paced_until', posthorn.to_ms(l.paced_until), 'backoffs', l.backoffs, 'remaining', l.remaining,
          'settings', posthorn.endpoint_settings(l.endpoint_key)))
        filter (where (v_known ->> l.endpoint_key::text)::bigint is distinct from l.version), '[]'))
    from posthorn.lanes l where l.worker_id = p_worker);
end $$;

-- The next due deliveries of the lanes asked for, less those that the worker is busy with. A lane that has changed
-- since the worker learnt its settings gives none, so no later message is sent under older settings.
--
-- A payload over p_small_size must fit its lane's bytes and p_byte_budget, or it comes back as "deferred".
-- Payloads were checked to be UTF-8 when accepted, so they travel as text, at half the size of hex.
create function posthorn.read_due(p_asks json, p_small_size integer, p_byte_budget bigint)
returns table (endpoint_key bigint, queue_id bigint, message_id text, step smallint, manual boolean,
  deferred boolean, event_type text, due_at double precision, url text, url_credentials text, size integer,
  payload text)
language plpgsql
set plan_cache_mode = force_generic_plan set enable_seqscan = off set enable_bitmapscan = off set enable_sort = off
set jit = off as $$
declare
  v_now timestamptz := posthorn.now();
begin
  return query
  with due as (
    select q.*, q.size > p_small_size and q.lane_bytes - q.size >= a.bytes as over
    from json_to_recordset(p_asks)
      as a (app_key bigint, key bigint, version bigint, count integer, bytes bigint, ordered boolean, busy bigint[]),
    lateral (
      select q.*, sum(q.size) filter (where q.size > p_small_size) over (rows unbounded preceding) as lane_bytes
      from (
        (select * from posthorn.queue q
        where not a.ordered and q.app_key = a.app_key and q.endpoint_key = a.key and q.due_at <= v_now
          and q.id <> all (a.busy)
        order by q.due_at, q.message_id limit a.count)
        union all
        select * from posthorn.queue_head(a.app_key, a.key, true) q
        where a.ordered and q.due_at <= v_now and q.id <> all (a.busy)) q) q
    where a.version = (select l.version from posthorn.lanes l where l.endpoint_key = a.key)
  ), sized as (
    select q.*, q.over or (q.size > p_small_size and p_byte_budget + q.size
      <= sum(q.size) filter (where q.size > p_small_size and not q.over) over (rows unbounded preceding)) as deferred
    from due q
  )
  select q.endpoint_key, q.id, q.message_id collate "default", q.step, q.manual, q.deferred,
    m.event_type collate "default", floor(posthorn.to_ms(m.due_at)), m.url, m.url_credentials, q.size,
    convert_from(m.payload, 'UTF8')
  from sized q left join lateral (
    select m.event_type, m.due_at, m.url, m.url_credentials, m.payload from posthorn.messages m
    where not q.deferred and m.app_key = q.app_key and m.id = q.message_id offset 0) m on true;
end $$;
