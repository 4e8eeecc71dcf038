import { type Clock, SYSTEM_CLOCK } from "../base/async/clock.ts";
import { Notifier, until, untilOrAfter } from "../base/async/notifier.ts";
import { messageOf } from "../base/messages.ts";
import { FUNCTION, integer } from "../base/options.ts";
import type { Precision } from "../base/time/time.ts";
import type { ParsedPoint } from "../line_protocol/point.ts";
import { parseLine } from "../line_protocol/reading/parser.ts";
import type { Line } from "../line_protocol/reading/splitter.ts";
import { formatPoint } from "../line_protocol/writing/format.ts";
import { report, taken, unavailable } from "./answers.ts";
import type { Share } from "./budget.ts";
import { type EndpointOptions, endpointSettings } from "./options.ts";
import { forEachPoint } from "./points.ts";
import { endpoint } from "./reader.ts";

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

/** The acknowledged records of one request, of which those before `next` have been read. */
interface Queued<T> {
  readonly records: (T | undefined)[];
  readonly lines: Line[];
  readonly precision: Precision;
  readonly share: Share;
  next: number;
}

/** `lineProtocolSource`, on another clock. */
export function lineProtocolSourceWith<T>(
  options: LineProtocolSourceOptions<T>,
  clock: Clock,
): LineProtocolSource<T> {
  const rules = { deserialize: FUNCTION, maxQueuedRequests: integer(1) };
  const settings = endpointSettings(options, rules, { maxLinesPerRequest: MAX_LINES_PER_REQUEST });
  const { onReject, maxWaitMs } = settings;
  const { maxQueuedRequests = 1000, deserialize = (point): T => point as T } = options;
  const changes = new Notifier();
  const queue: Queued<T>[] = [];
  const unread: T[] = [];
  /** Requests that have a place in the queue, and are being parsed. */
  let reserved = 0;
  let isClosed = false;
  let isCancelled = false;

  async function reserve(): Promise<void> {
    let isPlaced = false;
    await untilOrAfter(clock, maxWaitMs, changes, () => {
      if (!isPlaced && !isClosed && queue.length + reserved < maxQueuedRequests) {
        isPlaced = true;
        reserved++;
      }
      return isPlaced || isClosed;
    });
    if (!isPlaced) throw unavailable(isClosed ? "The source is closed" : "The queue is full");
  }

  const fetch = endpoint(settings, async (head) => {
    if (isClosed) throw unavailable("The source is closed");
    const write = await head.read();
    const { share, precision } = write;
    await reserve();
    try {
      const [records, lines]: [T[], Line[]] = [[], []];
      const rejected = forEachPoint(write, (point, line) => {
        share.take(costOfPoint(line.end - line.start));
        records.push(deserialize(point));
        lines.push(line);
      });
      await report(rejected, onReject, { clock, maxWaitMs });
      if (isCancelled) throw unavailable("The source is closed");
      if (records.length > 0) {
        queue.push({ records, lines, precision, share: share.transfer(), next: 0 });
      }
      return taken(rejected, settings);
    } finally {
      reserved--;
      changes.notify();
    }
  });

  function close(): void {
    isClosed = true;
    changes.notify();
  }

  /** Gives each queued record to `onReject`, or else keeps it for `takeUnread`. */
  async function handBack(cause: unknown): Promise<void> {
    const reason = `the source's stream was cancelled${
      cause === undefined ? "" : `: ${messageOf(cause)}`
    }`;
    for (const { records, lines, precision, share, next } of queue.splice(0)) {
      for (let i = next; i < records.length; i++) {
        const record = records[i] as never;
        const { lineNumber } = lines[i];
        try {
          if (!onReject) unread.push(record);
          else {await onReject({
              reason,
              line: formatPoint(parseLine(lines[i], precision)),
              lineNumber,
              record,
            });}
        } catch {
          unread.push(record);
        }
      }
      share.release();
    }
  }

  const readable = new ReadableStream<T>({
    async pull(controller) {
      const isReady = (): boolean => queue.length > 0 || (isClosed && reserved === 0);
      if (!isReady()) await until(changes, isReady);
      if (isCancelled) return;
      const [first] = queue;
      if (!first) return controller.close();
      const record = first.records[first.next] as T;
      first.records[first.next++] = undefined;
      if (first.next === first.records.length) {
        queue.shift()!.share.release();
        changes.notify();
      }
      controller.enqueue(record);
    },
    cancel(cause) {
      isCancelled = true;
      close();
      return handBack(cause);
    },
  }, { highWaterMark: 0 });

  return { fetch, readable, close, takeUnread: () => unread.splice(0) };
}
