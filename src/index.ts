export type { ApiKey, ApiKeyInput } from "./access/keys.js";
export type { RateLimits } from "./access/limits.js";
export type { PortalToken, PortalTokenOptions, RevokeAllOptions } from "./access/portal-tokens.js";
export type { App, AppFilter, AppInput } from "./apps/app.js";
export type { Attempt, AttemptFilter } from "./attempts/attempt.js";
export type { Page, PageOptions } from "./database/page.js";
export type { Transaction } from "./database/transaction.js";
export type { Delivery, DeliveryFilter, DeliveryReason, DeliveryStatus } from "./deliveries/delivery.js";
export type { Recovery, RecoveryOptions } from "./deliveries/recovery.js";
export type {
  DisabledReason,
  Endpoint,
  EndpointActivity,
  EndpointChanges,
  EndpointInput,
  EndpointStats,
  Rotation,
  RotationOptions,
  SecretType,
} from "./endpoints/endpoint.js";
export type { EventType, EventTypeChanges, EventTypeFilter, EventTypeInput } from "./event-types/event-type.js";
export type { Duration } from "./input/duration.js";
export type { Time, TimeWindow } from "./input/time.js";
export type {
  Message,
  MessageFilter,
  MessageInput,
  PolledMessages,
  PollOptions,
  SendOptions,
  SentMessage,
} from "./messages/message.js";
export type { Check } from "./operations/doctor.js";
export type { RecoverableEndpoint, Status, TroubledEndpoint } from "./operations/status.js";
export type { PosthornOptions } from "./options.js";
export { createPosthorn, type Posthorn } from "./posthorn.js";
export { PosthornError, type PosthornErrorCode } from "./posthorn-error.js";
export type { Profile } from "./profiles/profile.js";
export type { ProfileDefinition } from "./profiles/profile-file.js";
export type { RetentionPeriods } from "./retention/retention.js";
export type { Schedule, ScheduleDefinition } from "./retry/schedule.js";
export type { ProfileInfo } from "./stored-profiles/profiles.js";
export type { AttemptErrorCode } from "./transport/attempt-error-code.js";
export type { AttemptNotice } from "./worker/report-attempt.js";
export type { Worker, WorkerOptions } from "./worker/worker.js";
