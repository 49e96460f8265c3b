-- A lane's life: idle -> waiting -> ready -> leased, and back.

-- The one queue row that an ordered endpoint may attempt next: a resend, else the delivery that is part-way up
-- its ladder, else the first to fall due. With p_ordered false, the first to fall due.
create function posthorn.queue_head(p_app_key bigint, p_endpoint_key bigint, p_ordered boolean)
returns posthorn.queue language plpgsql stable set enable_sort = off as $$
declare
  v_first posthorn.queue;
  v_retrying posthorn.queue;
begin
  select * into v_first from posthorn.queue q
  where q.app_key = p_app_key and q.endpoint_key = p_endpoint_key and q.due_at <= 'infinity'
  order by q.due_at, q.message_id limit 1;
  if not p_ordered or v_first.manual then return v_first; end if;

  select * into v_retrying from posthorn.queue q
  where q.app_key = p_app_key and q.endpoint_key = p_endpoint_key and q.step > 0
  order by q.message_id limit 1;
  if found then return v_retrying; end if;
  return v_first;
end $$;

-- Frees a lane and works out when it is next due. The caller holds its row lock already, so a sender's rows are
-- either seen here, or announced by a wake-up that has yet to be read.
create function posthorn.reschedule_lane(p_endpoint_key bigint, p_now timestamptz, p_paced_until timestamptz)
returns void language plpgsql as $$
declare
  v_endpoint record;
  v_lane posthorn.lanes;
  v_due timestamptz;
begin
  select e.ordered, e.disabled_reason into v_endpoint from posthorn.endpoints e where e.key = p_endpoint_key;
  select * into v_lane from posthorn.lanes l where l.endpoint_key = p_endpoint_key;
  v_lane.paced_until := coalesce(p_paced_until, v_lane.paced_until);
  v_due := (posthorn.queue_head(v_lane.app_key, p_endpoint_key, v_endpoint.ordered)).due_at;
  if v_due is not null then
    -- What a disabled endpoint still has queued is due at once, to be marked skipped.
    v_due := case when v_endpoint.disabled_reason is not null then p_now
      else greatest(v_due, p_now, v_lane.held_until, v_lane.paced_until) end;
  end if;

  update posthorn.lanes l
  set worker_id = null, due_at = v_due, paced_until = v_lane.paced_until,
    state = case when v_due is null then 'idle' when v_due <= p_now then 'ready' else 'waiting' end
  where l.endpoint_key = p_endpoint_key;
end $$;

-- Makes a change to an endpoint take effect: its worker reads the settings again, or its due time is worked out anew.
create function posthorn.refresh_lane(p_endpoint_key bigint) returns void language plpgsql
set enable_seqscan = off set jit = off as $$
declare
  v_state text;
begin
  update posthorn.lanes l set version = version + 1 where l.endpoint_key = p_endpoint_key returning state into v_state;
  if v_state in ('waiting', 'ready') then
    perform posthorn.reschedule_lane(p_endpoint_key, posthorn.now(), null);
  end if;
end $$;

-- Reads senders' wake-ups into the lanes, and readies the lanes whose time has come. True if there may be more.
create function posthorn.wake_lanes(p_now timestamptz) returns boolean language plpgsql as $$
declare
  c_batch constant integer := 1000;
  v_wakeup record;
  v_lane posthorn.lanes;
  v_due timestamptz;
  v_read integer := 0;
  v_readied integer;
begin
  for v_wakeup in
    select w.endpoint_key, min(w.due_at) as due_at, array_agg(w.id) as ids
    from (select * from posthorn.wakeups order by id limit c_batch for update skip locked) w
    group by w.endpoint_key
  loop
    select * into v_lane from posthorn.lanes l where l.endpoint_key = v_wakeup.endpoint_key for no key update skip locked;
    -- A locked lane keeps its wake-ups for the next call; an erased one loses them.
    continue when not found and exists (select from posthorn.lanes l where l.endpoint_key = v_wakeup.endpoint_key);

    v_due := greatest(v_wakeup.due_at, p_now, v_lane.held_until, v_lane.paced_until);
    if v_lane.state = 'idle' or (v_lane.state = 'waiting' and v_due < v_lane.due_at) then
      update posthorn.lanes l set due_at = v_due, state = case when v_due <= p_now then 'ready' else 'waiting' end
      where l.endpoint_key = v_lane.endpoint_key;
    elsif current_setting('transaction_isolation') <> 'read committed' then
      -- A release with an older snapshot would miss the new rows. This write makes it fail and try again.
      update posthorn.lanes l set version = version where l.endpoint_key = v_lane.endpoint_key;
    end if;
    delete from posthorn.wakeups w where w.id = any (v_wakeup.ids);
    v_read := v_read + cardinality(v_wakeup.ids);
  end loop;

  update posthorn.lanes set state = 'ready' where endpoint_key = any (array(
    select l.endpoint_key from posthorn.lanes l where l.state = 'waiting' and l.due_at <= p_now
    order by l.due_at limit c_batch for no key update skip locked));
  get diagnostics v_readied = row_count;
  return c_batch in (v_read, v_readied);
end $$;

-- Leases up to p_limit ready lanes, in equal shares to the apps that follow p_after_app in a ring.
create function posthorn.take_lanes(p_worker text, p_failing boolean, p_limit integer, p_after_app bigint,
  p_skip_apps bigint[], p_skip_lanes bigint[], out last_app bigint, out more boolean)
language plpgsql set enable_sort = off as $$
declare
  v_apps bigint[] := '{}';
  v_app bigint := p_after_app;
  v_wrapped boolean := false;
  v_share integer;
  v_taken integer;
begin
  -- One index probe an app, however many of its lanes are ready.
  while cardinality(v_apps) < p_limit loop
    select l.app_key into v_app from posthorn.lanes l
    where l.state = 'ready' and (l.failing_since is not null) = p_failing and l.app_key > v_app
    order by (l.failing_since is not null), l.app_key limit 1;
    exit when v_wrapped and (v_app is null or v_app > p_after_app);
    if v_app is null then
      v_wrapped := true;
      v_app := -1;
    elsif v_app <> all (p_skip_apps) then
      v_apps := v_apps || v_app;
    end if;
  end loop;

  last_app := p_after_app;
  more := false;
  v_share := p_limit / greatest(cardinality(v_apps), 1);
  foreach v_app in array v_apps loop
    update posthorn.lanes set state = 'leased', worker_id = p_worker, due_at = null, version = version + 1
    where endpoint_key = any (array(
      select l.endpoint_key from posthorn.lanes l
      where l.state = 'ready' and (l.failing_since is not null) = p_failing and l.app_key = v_app
        and l.endpoint_key <> all (p_skip_lanes)
      order by (l.failing_since is not null), l.app_key, l.due_at limit v_share for no key update skip locked));
    get diagnostics v_taken = row_count;
    last_app := v_app;
    more := more or v_taken = v_share;
  end loop;
end $$;

-- Renews a worker's lease and frees the lanes of the dead. Returns its fair share of the busy lanes, if it is not alone.
create function posthorn.heartbeat(p_worker text, p_beat jsonb, p_now timestamptz) returns integer language plpgsql as $$
declare
  v_orphan bigint;
begin
  insert into posthorn.workers (id, expires_at, busy_lanes, clock_skew_ms)
  values (p_worker, clock_timestamp() + (p_beat ->> 'lease_ms')::integer * interval '1 millisecond',
    (p_beat ->> 'busy_lanes')::integer, (p_beat ->> 'wall_clock')::bigint - posthorn.to_ms(statement_timestamp()))
  on conflict (id) do update
  set expires_at = excluded.expires_at, busy_lanes = excluded.busy_lanes, clock_skew_ms = excluded.clock_skew_ms;

  -- The row goes first: a late renewal then waits for this transaction, and finds its lanes gone.
  delete from posthorn.workers where id = any (array(
    select id from posthorn.workers where expires_at < clock_timestamp() for update skip locked));
  for v_orphan in
    select l.endpoint_key from posthorn.lanes l
    where l.worker_id is not null and l.worker_id <> all (array(select id from posthorn.workers))
    for no key update skip locked
  loop
    perform posthorn.reschedule_lane(v_orphan, p_now, null);
  end loop;

  return (select ceil(avg(busy_lanes)) from posthorn.workers having count(*) > 1);
end $$;
