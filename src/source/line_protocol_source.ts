import { FUNCTION, integer } from "../base/options.ts";
import { type Clock, SYSTEM_CLOCK } from "../base/async/clock.ts";
import { notifier, until, within } from "../base/async/notifier.ts";
import type { ParsedPoint } from "../line_protocol/point.ts";
import { report, taken, unavailable } from "./answers.ts";
import { type EndpointOptions, endpointSettings } from "./options.ts";
import { forEachPoint } from "./points.ts";
import { endpoint } from "./reader.ts";

/** Options of {@linkcode lineProtocolSource}. */
export interface LineProtocolSourceOptions<T = ParsedPoint> extends EndpointOptions {
  /** Makes the stream's record of a point. What it throws makes that line a bad one. */
  deserialize?: ((point: ParsedPoint) => T) | undefined;
  /**
   * How many requests may wait to be read.
   *
   * @default 1000
   */
  maxQueuedRequests?: number | undefined;
}

/** An HTTP handler, and the stream of what it is sent. */
export interface LineProtocolSource<T = ParsedPoint> {
  /** Answers a request. Its 204 means queued in memory, not stored. */
  fetch: (request: Request) => Promise<Response>;
  /** One record for each good line, in the order that they were queued. */
  readable: ReadableStream<T>;
  /** Answers 503 from now on, and ends `readable` once the queue has been read. */
  close: () => void;
}

/**
 * Turns the requests of Telegraf and InfluxDB's clients into a stream of points.
 *
 * @example
 * ```ts
 * import { lineProtocolSource } from "opengemini-sink/source";
 *
 * const source = lineProtocolSource({ auth: Deno.env.get("INGEST_TOKEN")! });
 * Deno.serve(source.fetch);
 * for await (const point of source.readable) console.log(point.measurement);
 * ```
 */
export function lineProtocolSource<T = ParsedPoint>(
  options: LineProtocolSourceOptions<T>,
): LineProtocolSource<T> {
  return lineProtocolSourceWith(options, SYSTEM_CLOCK);
}

/** `lineProtocolSource`, on another clock. */
export function lineProtocolSourceWith<T>(
  options: LineProtocolSourceOptions<T>,
  clock: Clock,
): LineProtocolSource<T> {
  const settings = endpointSettings(options, {
    deserialize: FUNCTION,
    maxQueuedRequests: integer(1),
  });
  const { maxQueuedRequests = 1000, deserialize = (point): T => point as T } = options;
  const [changes, notify] = notifier();
  /** The records of each request, the next one to be read last. */
  const queue: T[][] = [];
  /** Requests that have a place in the queue, and are being parsed. */
  let reserved = 0;
  let closed = false;
  let cancelled = false;

  async function reserve(): Promise<void> {
    let placed = false;
    await within(clock, settings.maxWaitMs, changes, () => {
      placed = !closed && queue.length + reserved < maxQueuedRequests;
      if (placed) reserved++;
      return placed || closed;
    });
    if (!placed) throw unavailable(closed ? "The source is closed" : "The queue is full");
  }

  const fetch = endpoint(settings, async (write) => {
    await reserve();
    try {
      const records: T[] = [];
      const rejected = forEachPoint(write, (point) => records.push(deserialize(point)));
      await report(rejected, settings);
      if (cancelled) throw unavailable("The source is closed");
      if (records.length > 0) queue.push(records.reverse());
      return taken(rejected, settings);
    } finally {
      reserved--;
      notify();
    }
  });

  function close(): void {
    closed = true;
    notify();
  }

  const readable = new ReadableStream<T>({
    async pull(controller) {
      const ready = (): boolean => queue.length > 0 || (closed && reserved === 0);
      if (!ready()) await until(changes, ready);
      if (cancelled) return;
      if (queue.length === 0) return controller.close();
      controller.enqueue(queue[0].pop()!);
      if (queue[0].length > 0) return;
      queue.shift();
      notify();
    },
    cancel() {
      cancelled = true;
      queue.length = 0;
      close();
    },
  }, { highWaterMark: 0 });

  return { fetch, readable, close };
}
