import type { ByteWriter } from "../base/bytes.ts";
import type { Codec } from "../base/codec.ts";
import type { Precision } from "../base/time.ts";
import { type Clock, SYSTEM_CLOCK } from "../base/clock.ts";
import type { Destination } from "./destination.ts";
import { basicAuth, type Connection } from "./transport/connection.ts";
import type { EngineSettings } from "./engine.ts";
import type { Limits } from "./limits.ts";
import type { SinkMetrics } from "./metrics/meter.ts";
import { StreamOwner } from "./intake/stream.ts";
import type { Tuning } from "./transport/tuner.ts";

/**
 * A `WritableStream` of records of type `T`, alone or in arrays, whose source
 * has positions of type `P`. When it fails, its error is a `DeliveryError`.
 */
export interface Sink<T, P = unknown> extends WritableStream<T | readonly T[]> {
  /** Resolves when everything given before is written or handed back. */
  flush(): Promise<void>;
  /**
   * Resolves when everything given before is written, handed back or held, and
   * its position is durable. Without the `checkpoint` option it is `flush`.
   */
  checkpoint(): Promise<void>;
  /** The last safe position, or `undefined` on a first run. */
  restore(): Promise<P | undefined>;
  /** A snapshot of its counters, gauges and histograms. */
  metrics(): SinkMetrics;
}

/** What tests and benchmarks put in the place of the real things. */
export interface Overrides {
  clock?: Clock;
  tuner?: Tuning;
}

/** Makes a codec for points, and for lines in a given precision. */
export type PointCodecFactory = (out: ByteWriter, precision: Precision | undefined) => Codec;

/** What other submitters need of a sink. */
export interface SinkInside {
  owner: StreamOwner;
  /** Only a sink of points has one. */
  pointCodec: PointCodecFactory | undefined;
}

/** Where a sink keeps its inside. A bundle may hold this module twice. */
export const INSIDE: symbol = Symbol.for("opengemini-sink.inside");

/** A sink on `destination`, whose options have been checked. */
export function createSink<T, P>(
  destination: Destination,
  setup: {
    options: EngineSettings["options"] & { token?: string | undefined };
    connection: Connection;
    limits: Limits;
    overrides?: Overrides;
    pointCodec?: PointCodecFactory;
  },
): Sink<T, P> {
  const { options, connection, limits, overrides = {}, pointCodec } = setup;
  const secretHeaders = Object.entries(options.headers ?? {})
    .filter(([name]) => /auth|token|key|secret|cookie/i.test(name))
    .map(([, value]) => value.replace(/^\w+ /, ""));
  const owner = new StreamOwner({
    destination,
    options,
    limits,
    urls: connection.urls,
    secrets: [
      options.token,
      basicAuth(connection)?.slice(6),
      connection.password,
      ...secretHeaders,
    ],
    clock: overrides.clock ?? SYSTEM_CLOCK,
    tuner: overrides.tuner,
  });
  const stream = new WritableStream<unknown>({
    start(controller) {
      owner.controller = controller;
      // An abort waits for the write under way, which must then end in time.
      controller.signal?.addEventListener("abort", () => owner.engine.loseNoTime());
    },
    write: (chunk) => owner.write(chunk),
    close: () => owner.close(),
    abort: (reason) => owner.abort(reason),
  }, {
    // With room for one chunk, a pipe reads none that a failure would strand.
    highWaterMark: 1,
    // This is the only call that a stream makes the moment it is given a chunk.
    size: (chunk) => (owner.announce(chunk), 1),
  });
  owner.stream = stream;
  const inside: SinkInside = { owner, pointCodec };
  return Object.assign(Object.defineProperty(stream, INSIDE, { value: inside }), {
    flush: () => owner.flush(),
    checkpoint: () => owner.checkpoint(),
    restore: () => owner.restore() as Promise<P | undefined>,
    metrics: () => owner.engine.metrics(),
  });
}
