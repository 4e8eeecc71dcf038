import { type Clock, SYSTEM_CLOCK } from "../base/async/clock.ts";
import type { Destination } from "./destination.ts";
import { Engine, type EngineSettings } from "./engine.ts";
import type { Limits } from "./limits.ts";
import type { SinkMetrics } from "./metrics/types.ts";
import { type PointCodecFactory, PORT } from "./submit.ts";
import { basicAuth, type Connection } from "./transport/connection.ts";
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

/** Makes a sink that writes to `destination`. The caller has checked the options. */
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
  const engine = new Engine({
    destination,
    pointCodec,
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
  const { stream } = engine;
  if (pointCodec) Object.defineProperty(stream, PORT, { value: engine.port() });
  return Object.assign(stream, {
    flush: () => engine.flush(),
    checkpoint: () => engine.checkpoint(),
    restore: () => engine.restore() as Promise<P | undefined>,
    metrics: () => engine.metrics(),
  });
}
