export type { ProbeOptions, ProbeResult } from "./deliver-once.js";
export { type Harness, type HarnessOptions, startHarness } from "./start-harness.js";
export {
  type ReceivedRequest,
  type Receiver,
  type ReceiverOptions,
  type ReceiverScript,
  type ReceiverStep,
  startReceiver,
} from "./start-receiver.js";
