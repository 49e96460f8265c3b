// What the documentation promises of one endpoint's deliveries, written apart from the code. Times are milliseconds.

export const MODEL_SCHEDULE = {
  name: "model",
  delays: [10_000, 60_000],
  failOn: [400],
  disableOn: [410],
  timeout: "2m",
};

interface ModelDelivery {
  status: "pending" | "delivered" | "failed" | "skipped";
  reason: string | null;
  attempts: number;
  failures: number;
  /** When its message first falls due. */
  firstDueAt: number;
  dueAt: number;
  resends: number;
}

/** It assumes one request at a time, so that the order of attempts is fixed: resends first, then by due time. */
export class DeliveryModel {
  readonly deliveries: ModelDelivery[] = [];
  /** The message of each request so far. */
  readonly requests: number[] = [];
  now = 0;
  answer = 200;
  disabledReason: string | null = null;
  failingSince: number | null = null;
  readonly #ordered: boolean;
  readonly #disableAfter: number;

  constructor(ordered: boolean, disableAfter: number | null) {
    this.#ordered = ordered;
    this.#disableAfter = disableAfter ?? Number.POSITIVE_INFINITY;
  }

  send(delay: number) {
    const dueAt = this.now + delay;
    const delivery: ModelDelivery = {
      status: "pending",
      reason: null,
      attempts: 0,
      failures: 0,
      firstDueAt: dueAt,
      dueAt,
      resends: 0,
    };
    this.deliveries.push(delivery);
    if (this.disabledReason) end(delivery, "skipped", "endpoint_disabled");
  }

  disable(reason = "manual") {
    this.disabledReason ??= reason;
    for (const delivery of this.deliveries) {
      delivery.resends = 0;
      if (delivery.status === "pending") end(delivery, "skipped", "endpoint_disabled");
    }
  }

  /** Returns how many can be recovered. */
  enable() {
    this.disabledReason = this.failingSince = null;
    return this.#recoverable().length;
  }

  /** This and the next two return the code of the refusal, if there is one. */
  resend(n: number) {
    if (this.disabledReason) return "endpoint_disabled";
    (this.deliveries[n] as ModelDelivery).resends++;
    return undefined;
  }

  cancel(n: number) {
    const delivery = this.deliveries[n] as ModelDelivery;
    if (delivery.status !== "pending") return "conflict";
    delivery.resends = 0;
    end(delivery, "skipped", "cancelled");
    return undefined;
  }

  recover() {
    if (this.disabledReason) return "endpoint_disabled";
    const recovered = this.#recoverable();
    for (const delivery of recovered) {
      Object.assign(delivery, {
        status: "pending",
        reason: null,
        failures: 0,
        dueAt: Math.max(this.now, delivery.firstDueAt),
      });
    }
    return recovered.length;
  }

  advance(milliseconds: number) {
    const until = this.now + milliseconds;
    for (;;) {
      const resent = this.deliveries.find(({ resends }) => resends > 0);
      const next = resent ?? this.#head();
      if (!next || (!resent && next.dueAt > until)) break;
      if (!resent) this.now = Math.max(this.now, next.dueAt);
      this.#attempt(next, resent !== undefined);
    }
    this.now = until;
  }

  #head() {
    const pending = this.deliveries.filter(({ status }) => status === "pending");
    const retrying = this.#ordered ? pending.find(({ failures }) => failures > 0) : undefined;
    return retrying ?? pending.toSorted((a, b) => a.dueAt - b.dueAt)[0];
  }

  #attempt(delivery: ModelDelivery, manual: boolean) {
    this.requests.push(this.deliveries.indexOf(delivery));
    delivery.attempts++;
    if (manual) delivery.resends--;
    if (this.answer === 200) {
      this.failingSince = null;
      end(delivery, "delivered", null);
      return;
    }

    this.failingSince ??= this.now;
    if (!manual) {
      const delay = MODEL_SCHEDULE.delays[delivery.failures++];
      if (this.answer !== 500) end(delivery, "failed", "rejected");
      else if (delay === undefined) end(delivery, "failed", "exhausted");
      else delivery.dueAt = this.now + delay;
    }
    if (this.answer === 410) this.disable("gone");
    else if (this.now - this.failingSince >= this.#disableAfter) this.disable("failing");
  }

  #recoverable() {
    return this.deliveries.filter(({ reason }) => reason !== null && reason !== "cancelled");
  }
}

function end(delivery: ModelDelivery, status: ModelDelivery["status"], reason: string | null) {
  Object.assign(delivery, { status, reason });
}
