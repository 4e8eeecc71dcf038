import { type Clock, type Defer, inMicrotask, SYSTEM_CLOCK } from "../base/async/clock.ts";
import type { Destination } from "./destination.ts";
import { StoreBudget } from "./durability/store_budget.ts";
import { createEngine, type Engine } from "./engine.ts";
import type { Limits } from "./limits.ts";
import type { SinkMetrics } from "./metrics/types.ts";
import type { EngineOptions } from "./options.ts";
import { PORT } from "./submit.ts";
import type { Connection } from "./transport/http/connection.ts";
import type { Tuning } from "./transport/tuner.ts";

/**
 * `await using` closes a sink, where the runtime and its types have `Symbol.asyncDispose`.
 *
 * @internal
 */
export type Disposal = typeof Symbol extends { readonly asyncDispose: infer Key extends symbol }
  ? Record<Key, () => Promise<void>>
  : object;

/**
 * A `WritableStream` of records of type `T`, alone or in arrays, whose source
 * has positions of type `P`. When it fails, its error is a `DeliveryError`.
 *
 * `close` resolves when every record is written or handed back. In an outage it gives them a few last
 * tries, and then rejects, even if a checkpoint holds them all: `pointsHeld` says how many it does.
 */
export interface Sink<T, P = unknown> extends WritableStream<T | readonly T[]>, Disposal {
  /**
   * Takes a record or an array without waiting, and returns whether every record was taken. By default
   * they are retried for as long as the sink is open. One that is not delivered goes to `onError`, and
   * so does one for which the buffer has no room.
   *
   * @throws {TypeError} If the sink has no `onError`. It throws for nothing else.
   */
  add(records: T | readonly T[]): boolean;
  /**
   * Sends a record or an array as soon as a request slot is free. It resolves when each record is
   * written, held or given to `onReject`, and leaves no timer or request behind.
   *
   * @throws {DeliveryError} With its own records, if any is undelivered, or is bad and no `onReject`
   * took it. The sink lives on.
   */
  send(records: T | readonly T[]): Promise<void>;
  /**
   * Resolves when everything given before is written or handed back.
   *
   * @throws {DeliveryError} If the sink has failed.
   */
  flush(): Promise<void>;
  /**
   * Resolves when everything given before is written, handed back or held, and
   * its position is durable. Without the `checkpoint` option it is `flush`.
   *
   * @throws {DeliveryError} If the sink has failed.
   */
  checkpoint(): Promise<void>;
  /**
   * Resolves with the last safe position, or `undefined` on a first run.
   *
   * @throws {DeliveryError} If the checkpoint cannot be opened. Its `cause` is a `CheckpointError`.
   */
  restore(): Promise<P | undefined>;
  /** A snapshot of its counters, gauges and histograms. */
  metrics(): SinkMetrics;
}

/** What tests, benchmarks and the command put in the place of a sink's own parts. */
export interface Overrides {
  clock?: Clock;
  tuner?: Tuning;
  storeBudget?: StoreBudget;
  afterOtherCalls?: Defer;
}

/** What a sink needs besides its destination. */
export interface SinkSetup {
  /** The caller has checked them. */
  readonly options: EngineOptions;
  readonly connection: Connection;
  readonly limits: Limits;
  readonly overrides?: Overrides;
}

/** Makes a sink that writes to `destination`. */
export function createSink<T, P>(destination: Destination, setup: SinkSetup): Sink<T, P> {
  const { options, connection, limits, overrides = {} } = setup;
  const { clock = SYSTEM_CLOCK, tuner, storeBudget = new StoreBudget() } = overrides;
  const { afterOtherCalls = inMicrotask } = overrides;
  const engine = createEngine({
    destination,
    connection,
    options,
    limits,
    clock,
    tuner,
    storeBudget,
    afterOtherCalls,
  });
  const { stream: { writable }, add, send, endpoint, coordinator, metrics } = engine;
  const getWriter = writable.getWriter.bind(writable);
  const sink = Object.assign(writable, {
    add: (records: unknown) => add.add(records),
    send: (records: unknown) => send.send(records),
    flush: () => coordinator.flush(),
    checkpoint: () => coordinator.checkpoint(),
    restore: () => coordinator.restore(),
    metrics,
    getWriter: () => watchClose(getWriter(), engine),
    [PORT]: endpoint,
  });
  watchClose(sink, engine);
  const { asyncDispose } = Symbol as { asyncDispose?: symbol };
  if (asyncDispose) Object.assign(sink, { [asyncDispose]: () => coordinator.dispose() });
  coordinator.start();
  return sink as unknown as Sink<T, P>;
}

/**
 * Wraps the `close` of the stream or of a writer. A stream tells its sink of a close only after the
 * writes before it, which may hang. And the close of a stream that has failed rejects with a
 * `TypeError`, and without the records.
 */
function watchClose<C extends { close(): Promise<void>; locked?: boolean }>(
  closable: C,
  { coordinator }: Engine,
): C {
  const close = closable.close.bind(closable);
  async function closeWithRecords(): Promise<void> {
    // The close of a locked stream fails, and ends nothing.
    if (!closable.locked) coordinator.startDeadline();
    try {
      await close();
    } catch (error) {
      if ((error as Error | undefined)?.name === "TypeError") await coordinator.throwIfFailed();
      throw error;
    }
  }
  closable.close = () => coordinator.noteClose(closeWithRecords());
  return closable;
}
