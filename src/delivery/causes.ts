// Why records were not delivered, in a form that a program can test.

import { attempt } from "../base/attempt.ts";

/**
 * Why a `DeliveryError` came about.
 *
 * - `unreachable`: no answer came.
 * - `unavailable`: the server answered, and kept failing.
 * - `denied`: it refused the credentials, or their rights.
 * - `not-found`: the database, policy, bucket, table or route does not exist.
 * - `rejected`: a record is at fault, and no `onReject` took it.
 * - `buffer-full`: `add` found no room.
 * - `closed`: the sink had ended.
 * - `aborted`: `signal` or `closeTimeoutMs` ended it.
 * - `checkpoint`: the checkpoint could not be read or committed.
 * - `source`: the source of the pipe failed, or its bytes cannot be read on.
 */
export type DeliveryErrorCode =
  | "unreachable"
  | "unavailable"
  | "denied"
  | "not-found"
  | "rejected"
  | "buffer-full"
  | "closed"
  | "aborted"
  | "checkpoint"
  | "source"
  | "other";

/** What is known of a cause. */
export interface Diagnosis {
  readonly code: DeliveryErrorCode;
  readonly status?: number | undefined;
}

/** A cause that the sink has worded itself, and so knows the code of. */
export class KnownCause extends Error {
  readonly #diagnosis: Diagnosis;

  /** What is known of `cause`, which may be any value. */
  static diagnose(cause: unknown): Diagnosis | undefined {
    return attempt(() => (cause as KnownCause).#diagnosis);
  }

  constructor(code: DeliveryErrorCode, message: string, status?: number) {
    super(message);
    this.#diagnosis = { code, status };
  }
}

/** The cause for a record that came after the close. */
export function closedError(): Error {
  return new KnownCause(
    "closed",
    "The sink is closed. Make a new one",
  );
}
