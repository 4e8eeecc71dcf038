// The one interface through which code outside `delivery` gives records to a sink.

import type { Clock } from "../base/async/clock.ts";
import type { ByteWriter } from "../base/bytes.ts";
import type { Codec, Rejection } from "../base/codec.ts";
import type { Precision } from "../base/time/time.ts";
import type { Call } from "./callbacks.ts";
import type { Failure } from "./status.ts";

/** Makes a codec for points, and for lines in the given precision. */
export type PointCodecFactory = (out: ByteWriter, precision: Precision) => Codec;

/** How to treat submitted records. */
export interface SubmitOptions {
  /** A "send" has a retry budget of its own, while the "request" of an endpoint has a deadline. */
  readonly way: "send" | "request";
  /** Gives the codec for the records: the usual one, or a fresh one while another submission has that. */
  readonly codec: { shared(): Codec; fresh(): Codec };
  /** Gets each bad record. Delivery goes on meanwhile. */
  readonly reject: (rejection: Rejection) => void;
  /** Gets the records that were not delivered. Without it, the submitter still has them all. */
  readonly undelivered?: (texts: string[]) => void;
  /** The records are stored at once, and sent later with others. Otherwise they are sent at once. */
  readonly storesFirst?: boolean;
}

/** Records that were given to a sink together. */
export interface Submitted {
  /** Resolves once every record is written, held or handed back: with the reason, if any was undelivered. */
  readonly outcome: Promise<Failure | undefined>;
  /** Takes back the records that are not yet sent or stored. */
  withdraw(cause: unknown): void;
  /** Moves the records to the checkpoint store, if there is one, without waiting for the server. */
  hold(): void;
}

/** Takes a bad record that was held, and resolves with whether anyone has it now. It never rejects. */
export type HeldRejectionTaker = (rejection: Rejection) => Promise<boolean>;

/** A sink of points, as an endpoint sees it. */
export interface SubmitPort {
  readonly clock: Clock;
  /** Makes a codec that writes to this sink. */
  codec(precision: Precision): Codec;
  /** False once the sink has ended. */
  isOpen(): boolean;
  /** How many records are in memory, how many are in the store, and how many have been written. */
  readonly counts: Readonly<Record<"pending" | "held" | "written", number>>;
  submit(records: unknown, options: SubmitOptions): Submitted;
  /** The sink's own `onReject`, if it has one. */
  readonly onReject: ((rejection: Rejection) => Call) | undefined;
  /** Runs a user's callback, and stops waiting for it once the sink is aborted. */
  runCallback(callback: () => unknown): Call;
  /** Says that an endpoint writes to the sink. The first `taker` gets bad held records, unless a pipe does. */
  adopt(taker: HeldRejectionTaker | undefined): void;
  /** Resolves when all that the sink has now is settled, or the sink has ended. */
  settled(): Promise<unknown>;
}

/** The key of a sink's port. It is a registered symbol, since a bundle may have this module twice. */
export const PORT: symbol = Symbol.for("opengemini-sink.port");

/** The port of `sink`. It throws for anything but a sink of points. */
export function portOf(sink: unknown): SubmitPort {
  const port = (Object(sink) as Record<symbol, SubmitPort | undefined>)[PORT];
  if (!port) throw new TypeError("An endpoint needs a sink from openGeminiSink or influxDbSink");
  return port;
}
