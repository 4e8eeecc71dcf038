import { type Clock, SYSTEM_CLOCK } from "../base/async/clock.ts";
import { FUNCTION, integer } from "../base/options.ts";
import type { ParsedPoint } from "../line_protocol/point.ts";
import type { Line } from "../line_protocol/reading/splitter.ts";
import { report } from "./answers.ts";
import { type EndpointOptions, endpointSettings } from "./options.ts";
import { forEachPoint } from "./points.ts";
import { endpoint } from "./reader.ts";
import { RequestQueue } from "./request_queue.ts";

/** Options of {@linkcode lineProtocolSource}. */
export interface LineProtocolSourceOptions<T = ParsedPoint> extends EndpointOptions {
  /**
   * Makes the stream's record of a point. What it throws makes that line a bad one.
   *
   * @default the point itself
   */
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
  /**
   * Takes the records that were queued when `readable` was cancelled, and that no `onReject` took.
   * Their requests were answered 204, so no client will send them again.
   */
  takeUnread: () => T[];
}

/**
 * Turns the requests of Telegraf and InfluxDB's clients into a stream of points.
 *
 * @throws {TypeError} For a wrong option.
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

/** The default of Flink's InfluxDB source. */
const MAX_LINES_PER_REQUEST = 10_000;

/** About what a parsed point takes in memory, for a line of `bytes`. */
const costOfPoint = (bytes: number): number => 250 + bytes * 3;

/** `lineProtocolSource`, on another clock. */
export function lineProtocolSourceWith<T>(
  options: LineProtocolSourceOptions<T>,
  clock: Clock,
): LineProtocolSource<T> {
  const rules = { deserialize: FUNCTION, maxQueuedRequests: integer(1) };
  const settings = endpointSettings(options, rules, { maxLinesPerRequest: MAX_LINES_PER_REQUEST });
  const { onReject, maxWaitMs } = settings;
  const { maxQueuedRequests = 1000, deserialize = (point): T => point as T } = options;
  const queue = new RequestQueue<T>({ clock, maxQueuedRequests, maxWaitMs, onReject });

  const fetch = endpoint(settings, async (head) => {
    queue.checkOpen();
    const write = await head.read();
    const { share, precision } = write;
    await queue.reserve();
    try {
      const records: T[] = [];
      const lines: Line[] = [];
      const rejected = forEachPoint(write, (point, line) => {
        share.take(costOfPoint(line.end - line.start));
        records.push(deserialize(point));
        lines.push(line);
      });
      await report(rejected, onReject, { clock, maxWaitMs });
      queue.add({ records, lines, precision, share });
      return head.answer(rejected, settings);
    } finally {
      queue.endReservation();
    }
  });

  const readable = new ReadableStream<T>({
    pull: (controller) => queue.pull(controller),
    cancel: (cause) => queue.cancel(cause),
  }, { highWaterMark: 0 });

  return { fetch, readable, close: () => queue.close(), takeUnread: () => queue.takeUnread() };
}
