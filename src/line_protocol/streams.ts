import { attempt } from "../base/attempt.ts";
import { ByteWriter, toText } from "../base/bytes.ts";
import type { Cursor, Rejection } from "../base/codec.ts";
import { isBytes } from "../base/kinds.ts";
import { show } from "../base/messages.ts";
import { checkOptions, integer } from "../base/options.ts";
import { Refusal } from "../base/refusal.ts";
import type { Precision } from "../base/time/time.ts";
import { LineCodec } from "./codec.ts";
import { STANDARD } from "./dialect.ts";
import { MAX_LINE_BYTES } from "./grammar.ts";
import type { ParsedPoint } from "./point.ts";
import { parseLine, parseWritten } from "./reading/parser.ts";
import { Line, LineSplitter, textOf } from "./reading/splitter.ts";
import { type LineInput, RECORD_RULES, type RecordOptions } from "./record_options.ts";
import { NameTable } from "./writing/names.ts";

/** Makes outputs of records, and says what a record is as text if it has to be handed back. */
interface Converter<O> {
  recordsOf(chunk: unknown): Iterable<unknown>;
  /** The records that are left when the input has ended. */
  lastRecords(): Iterable<unknown>;
  /** It throws for a bad record, and returns nothing for one that is skipped. */
  convert(record: unknown): O | undefined;
  describe(record: unknown): string;
}

/** Converts each record. A bad one goes to `onReject`, or else errors the stream. */
function converting<O>(
  { recordsOf, lastRecords, convert, describe }: Converter<O>,
  onReject: ((rejection: Rejection<never>) => unknown) | undefined,
): Transformer<unknown, O> {
  async function take(
    records: Iterable<unknown>,
    controller: TransformStreamDefaultController<O>,
  ): Promise<void> {
    for (const record of records) {
      let output: O | undefined;
      try {
        output = convert(record);
      } catch (error) {
        const isLine = record instanceof Line;
        const { code, reason } = Refusal.blameOf(error);
        const where = isLine ? { lineNumber: record.lineNumber } : { record: record as never };
        const rejection = { code, reason, line: attempt(() => describe(record)) ?? "", ...where };
        if (!onReject) {
          const what = isLine ? `Line ${record.lineNumber}` : "A record is refused";
          throw new SyntaxError(`${what}: ${reason}`, { cause: rejection });
        }
        await onReject(rejection);
      }
      if (output !== undefined) controller.enqueue(output);
    }
  }
  return {
    transform: (chunk, controller) => take(recordsOf(chunk), controller),
    flush: (controller) => take(lastRecords(), controller),
  };
}

function* piecesOf(cursor: Cursor | undefined): Generator<Line> {
  for (let piece = cursor?.next(); piece; piece = cursor?.next()) yield piece as Line;
}

/** `text` as UTF-8, in which a lone surrogate spoils its line. */
function markedBytes(text: string): Uint8Array {
  const out = new ByteWriter();
  out.markedUtf8(text);
  return out.data.subarray(0, out.length);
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
    table: new NameTable(STANDARD),
    stamps: false,
    maxBytes: MAX_LINE_BYTES,
  });
  /** The latest string's last line, until the next item shows whether it was cut. */
  let keptBack: Line[] = [];
  return converting({
    *recordsOf(chunk) {
      for (const item of [chunk].flat()) {
        for (const line of keptBack.splice(0)) {
          codec.mayBeCut(line, item);
          yield line;
        }
        const cursor = codec.split(item);
        if (!cursor) yield item;
        for (const line of piecesOf(cursor)) {
          if (line.isUnended && codec.mayBeCut(line, "")) keptBack = [line];
          else yield line;
        }
      }
    },
    lastRecords: () => [...keptBack, ...piecesOf(codec.finish())],
    convert(record) {
      out.length = 0;
      if (!codec.append(record)) return undefined;
      return make(toText(out.data.subarray(0, out.length)));
    },
    describe: (record) => codec.describe(record),
  }, options.onReject);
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
    super(encoding(options, (line) => parseWritten(line.slice(0, -1), STANDARD)));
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
    super(converting({
      recordsOf(chunk) {
        if (isBytes(chunk)) return splitter.push(chunk);
        if (typeof chunk !== "string") {
          throw new TypeError(`Cannot parse ${show(chunk)}: give bytes or text`);
        }
        const text = half + chunk;
        half = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : "";
        return splitter.push(markedBytes(text.slice(0, text.length - half.length)));
      },
      lastRecords: () => splitter.end(markedBytes(half)),
      convert: (line) => parseLine(line as Line, options.precision),
      describe: textOf,
    }, options.onReject));
  }
}
