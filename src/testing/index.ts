export type { ProbeAnswer, ProbeOptions, ProbeResult } from "./deliver-once.js";
export type { ReceivedRequest } from "./receiver-request.js";
export type { ReceiverScript, ReceiverStep } from "./receiver-script.js";
export { type Harness, type HarnessOptions, startHarness } from "./start-harness.js";
export { type Receiver, type ReceiverOptions, startReceiver } from "./start-receiver.js";
