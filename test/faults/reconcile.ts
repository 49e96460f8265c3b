// Compares three accounts of a fault run: the sender's, the receivers' and the database's.

/** A worker goes on for at most this long with what it read before a fault. */
const READ_AHEAD_MS = 1000;
/** How far a worker's reckoning of the database's time may stray from this machine's clock. */
const CLOCK_SLACK_MS = 250;

export interface Request {
  n: number;
  messageId: string;
  endpointId: string;
  worker: string;
  startedAt: number;
  /** By a verifier that is not ours. */
  verified: boolean;
  intact: boolean;
  /** The receiver answered 200. */
  taken: boolean;
}

export interface RecordedAttempt {
  at: number;
  succeeded: boolean;
  timedOut: boolean;
  recordedAt: number;
}

export interface RecordedDelivery {
  status: string;
  attempts: RecordedAttempt[];
}

export interface Fault {
  kind: string;
  /** Undefined if it struck them all. */
  worker: string | undefined;
  start: number;
  end: number;
}

export interface Evidence {
  /** What the sender was told is stored, and the endpoints that each message is for. */
  accepted: Map<number, { messageId: string; endpointIds: string[] }>;
  rolledBack: Set<number>;
  requests: Request[];
  faults: Fault[];
  /** By `deliveryKey`. */
  deliveries: Map<string, RecordedDelivery>;
  /** The numbers of the messages in the database. */
  stored: number[];
  queued: number;
  /** The attempts that a delivery must have had before it may be failed. */
  ladder: number;
}

export const deliveryKey = (of: { messageId: string; endpointId: string }) => `${of.messageId} ${of.endpointId}`;

/** Each list of `violations` must be empty. */
export function reconcile(evidence: Evidence) {
  const { accepted, rolledBack, requests, deliveries, stored } = evidence;
  const seen = new Map<string, Request[]>();
  for (const request of requests.toSorted((a, b) => a.startedAt - b.startedAt)) {
    seen.set(deliveryKey(request), [...(seen.get(deliveryKey(request)) ?? []), request]);
  }
  const owed = [...accepted.values()].flatMap(({ messageId, endpointIds }) =>
    endpointIds.map((endpointId) => deliveryKey({ messageId, endpointId })),
  );

  function isLost(key: string) {
    const delivery = deliveries.get(key);
    if (delivery?.status === "delivered") return !seen.get(key)?.some(({ taken }) => taken);
    if (delivery?.status === "failed") return delivery.attempts.length < evidence.ladder;
    return delivery?.status !== "pending";
  }

  const repeats = [...seen].flatMap(([key, each]) =>
    each.slice(1).flatMap((request, index) => {
      const before = each[index] as Request;
      const cause =
        before.taken && explainRepeat(before, request, deliveries.get(key)?.attempts ?? [], evidence.faults);
      return cause === false ? [] : [{ key, cause }];
    }),
  );
  const known = new Set(owed);
  const pending = [...deliveries].filter(([, { status }]) => status === "pending").map(([key]) => key);

  return {
    deliveries: owed.length,
    repeats: repeats.map(({ cause }) => cause),
    violations: {
      lost: owed.filter(isLost),
      stuck: evidence.queued > pending.length ? [...pending, `${evidence.queued} queue rows`] : pending,
      rolledBack: [...requests.map(({ n }) => n), ...stored].filter((n) => rolledBack.has(n)),
      unaccounted: [...seen.keys(), ...deliveries.keys()].filter((key) => !known.has(key)),
      badSignature: requests.filter(({ verified }) => !verified).map(deliveryKey),
      alteredPayload: requests.filter(({ intact }) => !intact).map(deliveryKey),
      repeatedWithoutFault: repeats.filter(({ cause }) => cause === undefined).map(({ key }) => key),
    },
  };
}

/** Why a delivery was sent again after the receiver had taken it, if there is a good reason. */
function explainRepeat(first: Request, second: Request, attempts: RecordedAttempt[], faults: Fault[]) {
  // Faults overlap. A kill is named first, since it alone is sure to repeat what was under way.
  const killsFirst = faults.toSorted((a, b) => Number(b.kind === "kill") - Number(a.kind === "kill"));
  // A cut is no excuse: the worker connects again well within its lease.
  const strike = ({ worker }: Request, from: number, until: number) =>
    killsFirst.find(
      (fault) =>
        fault.kind !== "cut" &&
        (fault.worker ?? worker) === worker &&
        fault.start <= until &&
        from <= fault.end + READ_AHEAD_MS,
    );
  const distance = ({ at }: RecordedAttempt) => Math.abs(at - first.startedAt);
  const [own] = attempts
    .filter((each) => (each.succeeded || each.timedOut) && distance(each) <= CLOCK_SLACK_MS)
    .sort((a, b) => distance(a) - distance(b));

  // A request is under way from its start until it is recorded, and only a fault of its own worker counts.
  const underWayUntil = Math.min(own?.recordedAt ?? Number.POSITIVE_INFINITY, second.startedAt);
  const fault = strike(first, first.startedAt, underWayUntil) ?? strike(second, second.startedAt, second.startedAt);
  if (fault) return fault.kind;
  // On an overloaded machine a 200 can miss the time limit. The worker then owes a retry.
  return own?.timedOut ? "late answer" : undefined;
}
