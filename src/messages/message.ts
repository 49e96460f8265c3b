import type { DeliveryStatus } from "../deliveries/delivery.js";
import type { Duration } from "../input/duration.js";
import type { Time } from "../input/fields.js";

export interface MessageInput {
  eventType: string;
  /** Serialised once, when it is accepted. A BigInt keeps its digits. */
  payload?: unknown;
  /** JSON text in place of `payload`, kept byte for byte. */
  rawPayload?: string | Uint8Array | undefined;
  /** Makes sending idempotent within the app, and is usable wherever the message's id is. */
  eventId?: string | null | undefined;
  channels?: readonly string[] | null | undefined;
  /** The platform's own key to find the message by. Many messages may share one. */
  reference?: string | null | undefined;
  /** Replaces the URL of the one endpoint that the message goes to. */
  url?: string | null | undefined;
  /** Sends it to this endpoint alone, whatever the endpoint's filters. */
  endpoint?: string | null | undefined;
  /** No attempt is made before this time. */
  deliverAt?: Time | null | undefined;
  /** How long to keep this payload, in place of the retention setting. */
  payloadRetention?: Duration | null | undefined;
}

interface MessageHead {
  id: string;
  eventType: string;
  eventId: string | null;
  reference: string | null;
  channels: string[] | null;
  /** Its own URL, with any password masked. */
  url: string | null;
  createdAt: Date;
  /** When it first became due, or will. */
  deliverAt: Date;
}

export interface SentMessage extends MessageHead {
  /** True if the `eventId` was used before. This is then the first message, and nothing more is sent. */
  duplicate: boolean;
}

/** One event for one app. */
export interface Message extends MessageHead {
  /** The payload's exact text. Null in a list that did not ask for payloads, and once it is gone. */
  rawPayload: string | null;
  /** It has expired or been erased. */
  payloadGone: boolean;
  test: boolean;
  /** The worst among its deliveries: failed, then pending, skipped, delivered. Null if it has none. */
  status: DeliveryStatus | null;
}
