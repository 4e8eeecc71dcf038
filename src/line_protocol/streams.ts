import { Line, LineSplitter, textOf } from "./reading/splitter.ts";
import { NameTable } from "./writing/names.ts";
import { ByteWriter, toText } from "../base/bytes.ts";
import type { Cursor, Piece, Rejection } from "../base/codec.ts";
import { messageOf, show } from "../base/messages.ts";
import { checkOptions, integer } from "../base/options.ts";
import type { Precision } from "../base/time/time.ts";
import { STANDARD } from "./dialect.ts";
import { LineCodec } from "./codec.ts";
import { MAX_LINE_BYTES } from "./limits.ts";
import { parseLine, parseWritten } from "./reading/parser.ts";
import type { ParsedPoint } from "./point.ts";
import { type LineInput, RECORD_RULES, type RecordOptions } from "./record_options.ts";

type OnReject<T> = ((rejection: Rejection<T>) => unknown) | undefined;

/** Gives `rejection` to the caller: by callback, or as the stream's error. */
function handBack<T>(rejection: Rejection<T>, onReject: OnReject<T>): unknown {
  if (onReject) return onReject(rejection);
  const { lineNumber, reason } = rejection;
  const where = lineNumber ? `Line ${lineNumber}` : "A record is refused";
  throw new SyntaxError(`${where}: ${reason}`, { cause: rejection });
}

function* piecesOf(cursor: Cursor | undefined): Generator<Piece> {
  for (let piece; (piece = cursor?.next());) yield piece;
}

/** Encodes records as a sink does, and gives each line to `make`. */
function encoding<T, O>(
  options: RecordOptions<T>,
  make: (line: string) => O,
): Transformer<T | readonly T[], O> {
  checkOptions(options, RECORD_RULES);
  const out = new ByteWriter();
  const codec = new LineCodec(out, {
    ...options,
    dialect: STANDARD,
    table: new NameTable(STANDARD),
    stamps: false,
    maxBytes: MAX_LINE_BYTES,
  });
  async function take(
    records: Iterable<unknown>,
    controller: TransformStreamDefaultController<O>,
  ): Promise<void> {
    for (const record of records) {
      out.length = 0;
      try {
        if (!codec.append(record)) continue;
      } catch (error) {
        const reason = messageOf(error);
        const where = record instanceof Line
          ? { lineNumber: record.lineNumber }
          : { record: record as T };
        const line = codec.describe(record);
        await handBack({ reason, line, ...where }, options.onReject);
        continue;
      }
      controller.enqueue(make(toText(out.data.subarray(0, out.length))));
    }
  }
  function* recordsOf(chunk: T | readonly T[]): Generator<unknown> {
    for (const item of Array.isArray(chunk) ? chunk : [chunk]) {
      const cursor = codec.split(item);
      yield* cursor ? piecesOf(cursor) : [item];
    }
  }
  return {
    transform: (chunk, controller) => take(recordsOf(chunk), controller),
    flush: (controller) => take(piecesOf(codec.finish()), controller),
  };
}

/**
 * Turns records into standard line protocol: one line a chunk, with its
 * newline, and its time in nanoseconds. A record without a time gets none.
 *
 * @example
 * ```ts
 * import { LineProtocolEncodeStream } from "opengemini-sink";
 *
 * declare const readings: ReadableStream<{ room: string; celsius: number }>;
 *
 * const lines = readings.pipeThrough(
 *   new LineProtocolEncodeStream({ measurement: "climate", schema: { tags: ["room"] } }),
 * );
 * for await (const line of lines) console.log(line);
 * ```
 */
export class LineProtocolEncodeStream<T = LineInput>
  extends TransformStream<T | readonly T[], string> {
  /**
   * Makes the stream.
   *
   * @throws {TypeError} For a wrong option.
   */
  constructor(options: RecordOptions<T> = {}) {
    super(encoding(options, (line) => line));
  }
}

/**
 * Turns records into checked points, as the parser would give them.
 *
 * @example
 * ```ts
 * import { PointStream } from "opengemini-sink";
 *
 * declare const temperatures: ReadableStream<number>;
 *
 * const points = temperatures.pipeThrough(
 *   new PointStream({ converter: (c: number) => `climate celsius=${c}` }),
 * );
 * for await (const point of points) console.log(point.fields.celsius);
 * ```
 */
export class PointStream<T = LineInput> extends TransformStream<T | readonly T[], ParsedPoint> {
  /**
   * Makes the stream.
   *
   * @throws {TypeError} For a wrong option.
   */
  constructor(options: RecordOptions<T> = {}) {
    super(encoding(options, (line) => parseWritten(line.slice(0, -1), false)));
  }
}

/** Options of {@linkcode LineProtocolParseStream}. */
export interface LineProtocolParseOptions {
  /**
   * The unit of the lines' times.
   *
   * @default "ns"
   */
  precision?: Precision | undefined;
  /**
   * A line of more bytes than this is a bad line.
   *
   * @default 1048576
   */
  maxRecordBytes?: number | undefined;
  /**
   * Gets each bad line, and is awaited. Without it, one errors the stream.
   *
   * @default none
   */
  onReject?: ((rejection: Rejection<never>) => unknown) | undefined;
}

/**
 * Parses line protocol into points. It takes bytes or text, cut anywhere.
 *
 * @example
 * ```ts
 * import { LineProtocolParseStream } from "opengemini-sink";
 *
 * const points = new Response("climate,room=attic celsius=21.5 1700000000").body!
 *   .pipeThrough(new LineProtocolParseStream({ precision: "s" }));
 * for await (const point of points) console.log(point.timestamp);
 * ```
 */
export class LineProtocolParseStream extends TransformStream<Uint8Array | string, ParsedPoint> {
  /**
   * Makes the stream.
   *
   * @throws {TypeError} For a wrong option.
   */
  constructor(options: LineProtocolParseOptions = {}) {
    const { precision, onReject } = RECORD_RULES;
    checkOptions(options, { precision, onReject, maxRecordBytes: integer(1) });
    const splitter = new LineSplitter(options.maxRecordBytes ?? MAX_LINE_BYTES, 0);
    /** The first half of a surrogate pair that a cut in text has parted. */
    let half = "";
    async function take(
      chunk: Uint8Array | string,
      controller: TransformStreamDefaultController<ParsedPoint>,
      ended = false,
    ): Promise<void> {
      if (typeof chunk === "string") {
        const text = half + chunk;
        half = !ended && /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : "";
        const out = new ByteWriter();
        out.markedUtf8(half ? text.slice(0, -1) : text);
        chunk = out.data.subarray(0, out.length);
      } else if (!(chunk instanceof Uint8Array)) {
        throw new TypeError(`Cannot parse ${show(chunk)}: give bytes or text`);
      }
      splitter.push(chunk, ended);
      for (let line: Line | undefined; (line = splitter.next());) {
        let point: ParsedPoint;
        try {
          point = parseLine(line, options.precision);
        } catch (error) {
          const { lineNumber } = line;
          const reason = messageOf(error);
          await handBack({ reason, line: textOf(line), lineNumber }, options.onReject);
          continue;
        }
        controller.enqueue(point);
      }
    }
    super({
      transform: take,
      flush: (controller) => take("", controller, true),
    });
  }
}
