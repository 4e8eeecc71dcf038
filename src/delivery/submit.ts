// The one interface through which code outside `delivery` gives records to a sink.

import type { ByteWriter } from "../base/bytes.ts";
import type { Clock } from "../base/async/clock.ts";
import type { Codec, Rejection } from "../base/codec.ts";
import type { Precision } from "../base/time/time.ts";

/** Makes a codec for points, and for lines in the given precision. */
export type PointCodecFactory = (out: ByteWriter, precision: Precision) => Codec;

export type RejectCallback = (rejection: Rejection<never>) => unknown;

/** When submitted records move on. */
export type Departure =
  /** They wait for other records, for at most the flush interval. */
  | "batched"
  /** They are sent at once. */
  | "immediate"
  /** They are stored at once, and sent together with those of other requests. */
  | "stored";

/** How to treat submitted records. */
export interface SubmitOptions {
  readonly precision: Precision;
  readonly departure: Departure;
  /** Gets each bad record, before the sink's own `onReject` does. */
  readonly onReject: RejectCallback | undefined;
}

/** What became of submitted records. Those that it does not mention are written or held. */
export interface Outcome {
  readonly rejected: Rejection[];
  /** Why some records were not delivered. */
  readonly failure: { cause: unknown } | undefined;
  /** What an `onReject` threw. */
  readonly callbackFailure: { cause: unknown } | undefined;
}

/** Records that were given to a sink together. */
export interface Submission {
  /** Resolves once every record is written, held or handed back. It never rejects. */
  readonly outcome: Promise<Outcome>;
  /** Takes back the records that are not yet sent or stored. */
  withdraw(cause: unknown): void;
  /** Moves the records to the checkpoint store, if there is one, without waiting for the server. */
  hold(): void;
}

/** A sink of points, as an endpoint sees it. */
export interface SubmitPort {
  readonly clock: Clock;
  /** False once the sink has ended. */
  readonly isOpen: boolean;
  /** Gives `lines`, which are points or lines that were already split, to the sink. */
  submit(lines: readonly unknown[], options: SubmitOptions): Submission;
  /** Tells the sink that an endpoint writes to it. Its `onReject` may get held records too. */
  attach(onReject: RejectCallback | undefined): void;
  /** Waits at most `ms` for all that the sink has, and resolves with whether nothing is left. */
  drain(ms: number): Promise<boolean>;
}

/** The key of a sink's port. It is a registered symbol, since a bundle may have this module twice. */
export const PORT: symbol = Symbol.for("opengemini-sink.port");

/** The port of `sink`. It throws for anything but a sink of points. */
export function portOf(sink: unknown): SubmitPort {
  const port = (Object(sink) as Record<symbol, SubmitPort | undefined>)[PORT];
  if (!port) throw new TypeError("An endpoint needs a sink from openGeminiSink or influxDbSink");
  return port;
}
