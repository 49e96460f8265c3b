import type { ReceivedRequest } from "../../src/testing/receiver-request.js";
import type { ReceiverStep } from "../../src/testing/receiver-script.js";
import { startReceiver } from "../../src/testing/start-receiver.js";
import { Signal } from "./signal.js";

export interface Call {
  request: ReceivedRequest;
  /** The message's id. */
  id: string;
  /** The payload's number. */
  n: number;
  /** The name of the worker process that sent it. */
  worker: string | undefined;
  answer(step?: ReceiverStep): void;
}

/** `"hold"` leaves the call open until the test answers it. */
export type Policy = (call: Call) => ReceiverStep | "hold";

/** One path of the receiver, for one endpoint. */
export class Line {
  readonly url: string;
  readonly calls: Call[] = [];
  readonly open = new Set<Call>();
  /** The most calls that were open at once. */
  peak = 0;
  policy: Policy;

  constructor(url: string, policy: Policy) {
    this.url = url;
    this.policy = policy;
  }

  get numbers() {
    return this.calls.map((call) => call.n);
  }

  /** Answers the open calls, and all that follow. */
  release(step: ReceiverStep = 200) {
    this.policy = () => step;
    for (const call of [...this.open]) call.answer(step);
  }
}

export const hold: Policy = () => "hold";

/** A receiver with any number of lines, whose calls a test can hold, count and answer one by one. */
export async function startSwitchboard() {
  const lines = new Map<string, Line>();
  const calls: Call[] = [];
  const changed = new Signal();

  function take(request: ReceivedRequest, respond: (step: ReceiverStep) => void) {
    const line = lines.get(request.path) as Line;
    const call: Call = {
      request,
      id: request.headers["webhook-id"] ?? "",
      n: (request.event as { n: number }).n,
      worker: request.headers["test-worker"],
      answer(step = 200) {
        // A call counts as open through its delay, and no longer: its sender may start the next once it is answered.
        if (typeof step === "object" && step.delay) {
          setTimeout(call.answer, Number(step.delay), { ...step, delay: undefined });
          return;
        }
        line.open.delete(call);
        respond(step);
      },
    };
    calls.push(call);
    line.calls.push(call);
    line.peak = Math.max(line.peak, line.open.add(call).size);
    const step = line.policy(call);
    if (step !== "hold") call.answer(step);
    changed.raise();
  }

  const receiver = await startReceiver({ keep: 0, respond: (request) => new Promise((done) => take(request, done)) });
  return {
    /** Of all lines, in the order of their arrival. */
    calls,
    line(policy: Policy = () => 200) {
      const path = `/${lines.size}`;
      const line = new Line(receiver.url + path, policy);
      lines.set(path, line);
      return line;
    },
    /** Checks the condition after each call that arrives. */
    until: (condition: () => unknown) => changed.until(condition),
    close: () => receiver.close(),
  };
}
