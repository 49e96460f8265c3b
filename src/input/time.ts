/** A Date, or ISO 8601 text with a zone. */
export type Time = Date | string;

export interface TimeWindow {
  /** Inclusive. */
  since?: Time | undefined;
  /** Exclusive. */
  until?: Time | undefined;
}
