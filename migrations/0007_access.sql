-- Who may call the API and the portal, how often, and what they were answered.

create table posthorn.api_keys (
  id text collate "C" primary key,
  name text not null,
  token_hash text collate "C" not null unique,
  limits jsonb not null,
  created_at timestamptz not null,
  revoked_at timestamptz
);
create unique index api_keys_name on posthorn.api_keys (name) where revoked_at is null;

create table posthorn.portal_tokens (
  id text collate "C" primary key,
  app_key bigint not null references posthorn.apps on delete cascade,
  token_hash text collate "C" not null unique,
  ticket_hash text collate "C" unique, -- until its link is first opened
  sealed_token text, -- the same; only the ticket opens it
  read_only boolean not null,
  feature_flags text[] not null,
  session_id text,
  key_id text collate "C" references posthorn.api_keys on delete cascade, -- set if it ends with that key
  created_at timestamptz not null,
  expires_at timestamptz not null
);
create index portal_tokens_app on posthorn.portal_tokens (app_key);
create index portal_tokens_expiry on posthorn.portal_tokens (expires_at);

-- Unlogged, so that counting a read waits for no disk. A crash of Postgres only starts the windows afresh.
create unlogged table posthorn.rate_counters (
  name text collate "C" primary key,
  used integer not null,
  resets_at timestamptz not null
) with (fillfactor = 50);

-- Ids, fingerprints and answers are all keyed by the caller's token, which the database never sees.
create table posthorn.idempotency_keys (
  id text collate "C" primary key,
  fingerprint text not null, -- of the request
  mark text not null, -- the first owner
  owner text not null,
  leased_until timestamptz not null,
  created_at timestamptz not null,
  answer text
) with (fillfactor = 70);
create index idempotency_keys_created on posthorn.idempotency_keys (created_at);

create function posthorn.find_callers(p_hashes text[]) returns table (token_hash text, caller json) language plpgsql
set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off as $$
begin
  return query
  select k.token_hash, json_build_object('kind', 'key', 'id', k.id, 'name', k.name, 'limits', k.limits)
  from posthorn.api_keys k where k.token_hash = any (p_hashes) and k.revoked_at is null
  union all
  select t.token_hash, json_build_object('kind', 'portal', 'id', t.id, 'appId', a.id, 'appUid', a.uid,
    'readOnly', t.read_only, 'featureFlags', t.feature_flags, 'expiresAt', posthorn.to_iso(t.expires_at))
  from posthorn.portal_tokens t join posthorn.apps a on a.key = t.app_key
  where t.token_hash = any (p_hashes) and t.expires_at > (select posthorn.now()) and a.deleted_at is null
    and not exists (select from posthorn.api_keys k where k.id = t.key_id and k.revoked_at is not null);
end $$;

-- Counts one request in every window, or in none if any is full. A window opens with its first request.
create function posthorn.take_rate_limit(p_windows json) returns json language plpgsql
set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off as $$
declare
  v_now timestamptz := posthorn.now();
  v_used json;
  v_allowed boolean;
begin
  with asked as (
    select * from json_to_recordset(p_windows) as w (name text, "limit" integer, seconds integer)
  ), locked as (
    insert into posthorn.rate_counters as c (name, used, resets_at)
    select name, 0, v_now + seconds * interval '1 second' from asked order by name
    on conflict (name) do update set
      used = case when c.resets_at <= v_now then 0 else c.used end,
      resets_at = case when c.resets_at <= v_now then excluded.resets_at else c.resets_at end
    returning c.*
  )
  select json_object_agg(l.name, json_build_object('used', l.used, 'resetsAt', posthorn.to_ms(l.resets_at))),
    bool_and(l.used < a."limit")
  into v_used, v_allowed
  from locked l join asked a on a.name = l.name;

  if v_allowed then
    update posthorn.rate_counters set used = used + 1 where name = any (array(select json_object_keys(v_used)));
  end if;
  return json_build_object('allowed', v_allowed, 'now', posthorn.to_ms(v_now), 'before', v_used);
end $$;

-- This and the next take their rows in the order of the ids, so that two batches cannot deadlock.
create function posthorn.claim_idempotency_keys(p_claims json, p_lease interval, p_lifetime interval)
returns table (owner text, state text, mark text, created_at timestamptz, answer text) language plpgsql
set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off as $$
#variable_conflict use_column
declare
  v_now timestamptz := posthorn.now();
  v_claim record;
  v_held posthorn.idempotency_keys;
begin
  -- The work commits later in the same log, so a crash that loses a claim loses its work too.
  perform set_config('synchronous_commit', 'off', true);
  for v_claim in
    select * from json_to_recordset(p_claims) as c (id text, fingerprint text, owner text) order by c.id collate "C"
  loop
    owner := v_claim.owner;
    insert into posthorn.idempotency_keys as k (id, fingerprint, mark, owner, leased_until, created_at)
    values (v_claim.id, v_claim.fingerprint, v_claim.owner, v_claim.owner, clock_timestamp() + p_lease, v_now)
    on conflict (id) do update set fingerprint = excluded.fingerprint, mark = excluded.mark, owner = excluded.owner,
      leased_until = excluded.leased_until, created_at = excluded.created_at, answer = null
    where k.created_at <= v_now - p_lifetime;

    if found then
      select 'claimed', null, null, null into state, mark, created_at, answer;
    else
      select * into v_held from posthorn.idempotency_keys k where k.id = v_claim.id;
      state := case
        when v_held.fingerprint <> v_claim.fingerprint then 'mismatch'
        when v_held.answer is not null then 'answered'
        when v_held.leased_until > clock_timestamp() then 'busy'
        else 'resumed' end;
      select v_held.mark, v_held.created_at, v_held.answer into mark, created_at, answer;
      if state = 'resumed' then
        update posthorn.idempotency_keys k set owner = v_claim.owner, leased_until = clock_timestamp() + p_lease
        where k.id = v_claim.id;
      end if;
    end if;
    return next;
  end loop;
end $$;

create function posthorn.answer_idempotency_keys(p_answers json) returns void language plpgsql
set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off as $$
declare
  v_given record;
begin
  for v_given in
    select * from json_to_recordset(p_answers) as a (id text, owner text, answer text) order by a.id collate "C"
  loop
    update posthorn.idempotency_keys set answer = v_given.answer where id = v_given.id and owner = v_given.owner;
  end loop;
end $$;
