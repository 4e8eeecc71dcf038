import { attempt } from "../base/attempt.ts";
import { ByteWriter, NOT_UNICODE, toBytes, toText } from "../base/bytes.ts";
import type { Codec, Cursor } from "../base/codec.ts";
import { isBytes, isObject, isThenable } from "../base/kinds.ts";
import { messageOf, toJson } from "../base/messages.ts";
import { coerceOrRefuse, NOT_WHOLE_LINES, Refusal } from "../base/refusal.ts";
import { toNanoseconds } from "../base/time/timestamp.ts";
import { LineCopier } from "./copying/copier.ts";
import { type Dialect, STANDARD } from "./dialect.ts";
import { ExportComments } from "./reading/export_comments.ts";
import { parseLine, parseWritten } from "./reading/parser.ts";
import { Line, lineOf, LineSplitter, textOf } from "./reading/splitter.ts";
import type { RecordOptions } from "./record_options.ts";
import { formatPoint, type LoosePoint } from "./writing/format.ts";
import { type LineSettings, LineWriter } from "./writing/line_writer.ts";
import { NameTable } from "./writing/names.ts";
import type { Nudger } from "./writing/nudger.ts";
import { SchemaWriter } from "./writing/schema_writer.ts";

/** How records become lines of one dialect. */
export interface CodecSettings extends LineSettings, Pick<RecordOptions<never>, "converter"> {
  schema?: unknown;
  /** Each series must have one spelling. */
  ordered?: boolean | undefined;
  /** Moves a line whose series and time are taken. */
  nudger?: Nudger | undefined;
  /** Each chunk of bytes must be whole lines, since no chunk continues another. */
  wholeLines?: boolean;
  /** Is shown each line once it is written, which is from `start` to the end of `out`. */
  onLine?: ((out: ByteWriter, start: number) => void) | undefined;
}

const CUT_TEXT = "it is a piece of a line that was cut between two strings. " +
  "Pipe the bytes, or through a TextEncoderStream";

/** A line that `dialect` was written, as standard line protocol. */
export function toStandard(bytes: Uint8Array, dialect: Dialect): string {
  const text = toText(bytes.subarray(0, -1));
  return dialect.doubledBackslashes && text.includes("\\\\")
    ? formatPoint(parseWritten(text, dialect))
    : text;
}

/** Writes every kind of record as line protocol. */
export class LineCodec implements Codec {
  readonly #settings: CodecSettings;
  readonly #writer: LineWriter;
  readonly #copier: LineCopier;
  readonly #schema: SchemaWriter | undefined;
  /** What the converter made of the latest record. */
  #converted: unknown;
  /** The bytes of the latest text, and a line that spans them. */
  readonly #text = new ByteWriter();
  readonly #whole = new Line();
  #byteSplitter: LineSplitter | undefined;
  /** The last line of the latest text or bytes, if it has no newline and the next may continue it. */
  #tail = "";
  /** What the comments of a stream's strings have said, if those are an export. */
  readonly #exported = new ExportComments();

  /** It throws for options that no record could be written by. */
  constructor(out: ByteWriter, settings: CodecSettings) {
    const { schema, converter, measurement, precision, ordered, nudger } = settings;
    this.#settings = settings;
    this.#writer = new LineWriter(out, settings);
    this.#copier = new LineCopier(this.#writer, {
      precision: precision ?? "ns",
      needsSortedTags: ordered === true || nudger !== undefined,
    });
    if (schema && converter) {
      throw new TypeError('Give "schema" or "converter", not both');
    }
    try {
      if (measurement) settings.table.of(measurement);
      checkDefaultTags(settings);
    } catch (error) {
      throw new TypeError(`In the options, ${messageOf(error)}`);
    }
    if (schema) this.#schema = new SchemaWriter(this.#writer, schema, settings);
  }

  append(record: unknown): boolean {
    const start = this.#writer.out.length;
    if (this.#schema !== undefined) this.#schema.write(record);
    else if (!this.#convert(record)) return false;
    this.#settings.nudger?.nudge(this.#writer, start);
    this.#settings.onLine?.(this.#writer.out, start);
    return true;
  }

  /** Writes a record that needs no schema, and returns false if the converter skips it. */
  #convert(record: unknown): boolean {
    const { converter, measurement = "" } = this.#settings;
    if (converter) {
      this.#converted = "";
      record = converter(record as never, measurement);
      this.#converted = record;
      if (record === null) return false;
      if (isThenable(record)) {
        record.then(undefined, () => {});
        throw new Refusal(
          "a converter cannot be async. Await in a TransformStream before the sink",
        );
      }
    }
    if (record instanceof Line) this.#line(record);
    else if (typeof record === "string") this.#oneLine(record);
    else this.#writer.point(record);
    return true;
  }

  #line(line: Line): void {
    if (line.fault === undefined && this.#copier.copy(line)) return;
    const own = line.bytes.subarray(line.start, line.end);
    if (own.buffer === this.#text.data.buffer && own.includes(NOT_UNICODE)) {
      coerceOrRefuse(this.#writer, "the line", textOf(line), "a lone surrogate is not Unicode");
      line = lineOf(toBytes(textOf(line)), line.lineNumber);
    }
    const point = parseLine(line, this.#settings.precision, this.#writer.dialect);
    // Its time is in nanoseconds already, whatever the precision.
    const epochNanoseconds = point.timestamp;
    this.#writer.point({ ...point, timestamp: epochNanoseconds && { epochNanoseconds } });
    // A line that is copied as it stands would lack the default tags.
    if (!this.#settings.defaultTags) this.#copier.learn(point);
  }

  /** Writes a converter's line. More than one would let text become points. */
  #oneLine(text: string): void {
    const line = this.#encoded(text);
    if (line.bytes[line.end - 1] === 0x0a) line.end--;
    if (this.#copier.copy(line)) return;
    const lines = this.#linesOf(line);
    const first = lines.next();
    if (first) this.#line(first);
    if (!first || lines.next()) {
      throw new Refusal("a converter must return one line, a Point or null");
    }
  }

  #encoded(text: string): Line {
    const line = this.#whole;
    this.#text.length = 0;
    this.#text.markedUtf8(text);
    line.bytes = this.#text.data;
    line.end = this.#text.length;
    return line;
  }

  #linesOf({ bytes, end }: Line, exported?: ExportComments): LineSplitter {
    // Text is in memory already, and has a known end, so only the written line has a limit.
    return new LineSplitter(Infinity, undefined, exported).end(bytes.subarray(0, end));
  }

  split(item: unknown): Cursor | undefined {
    if (this.#schema || this.#settings.converter) return;
    const { wholeLines } = this.#settings;
    if (wholeLines && isBytes(item)) return this.#wholeLinesOf(item);
    const isCut = !wholeLines && this.#continuesTail(item);
    if (!wholeLines) this.#tail = "";
    if (isBytes(item)) {
      this.#byteSplitter ??= new LineSplitter(this.#settings.maxBytes, 0);
      return this.#byteSplitter.push(item);
    }
    if (typeof item !== "string") return;
    const lines = this.#linesOf(this.#encoded(item), wholeLines ? undefined : this.#exported);
    const end = item.lastIndexOf("\n") + 1;
    if (end && !wholeLines) this.#tail = item.slice(end);
    const first = isCut ? lines.next() : undefined;
    return first ? startingWith(Object.assign(first, { fault: CUT_TEXT }), lines) : lines;
  }

  /** Bytes are refused together if they end inside a line, or go on with one that earlier bytes began. */
  #wholeLinesOf(bytes: Uint8Array): Cursor {
    const lastLineStart = bytes.lastIndexOf(0x0a) + 1;
    const startsCut = this.#tail !== "" && this.#continuesTail(toText(bytes));
    const unended = toText(bytes.subarray(lastLineStart));
    const tail = lastLineStart === 0 ? this.#tail + unended : unended;
    if (bytes.length > 0) this.#tail = tail.slice(0, this.#settings.maxBytes);
    if (startsCut || unended !== "") return startingWith(lineOf(bytes, 1, NOT_WHOLE_LINES));
    return this.#linesOf(lineOf(bytes, 1));
  }

  mayBeCut(line: Line, next: unknown): boolean {
    if (this.#settings.wholeLines) return false;
    if (this.#continuesTail(next)) line.fault = CUT_TEXT;
    return this.#tail !== "";
  }

  /** Two good lines never make a good line when they are joined. If two do, a line was cut. */
  #continuesTail(next: unknown): boolean {
    if (this.#tail === "" || typeof next !== "string") return false;
    const startsWithText = next.charCodeAt(0) > 0x0d;
    if (!startsWithText) return false;
    const [firstLine] = next.split(/\r?\n/, 1);
    return attempt(() => parseWritten(this.#tail + firstLine, STANDARD)) !== undefined;
  }

  finish(): Cursor | undefined {
    return this.#byteSplitter?.end();
  }

  describe(given: unknown): string {
    const record = this.#settings.converter ? this.#converted : given;
    if (typeof record === "string") return record;
    if (record instanceof Line) return this.#describeLine(record);
    return attempt(() => this.#describePoint(record)) || toJson(record);
  }

  /** The line with its time in nanoseconds. One that does not parse has no time to convert. */
  #describeLine(line: Line): string {
    const { precision = "ns" } = this.#settings;
    if (precision === "ns") return textOf(line);
    return attempt(() => formatPoint(parseLine(line, precision, this.#writer.dialect))) ??
      textOf(line);
  }

  /** The record as a line, if it is enough like a point. */
  #describePoint(record: unknown): string | undefined {
    if (!isObject(record)) return undefined;
    const point = this.#schema?.loosePoint(record) ??
      { ...record, measurement: record.measurement ?? this.#settings.measurement } as LoosePoint;
    if (!isObject(point.fields)) return undefined;
    const time = point.timestamp ?? undefined;
    const timestamp = attempt(() => toNanoseconds(time, this.#writer)) ?? time;
    return formatPoint({ ...point, timestamp });
  }
}

/** Throws for a default tag that would get every record refused. */
function checkDefaultTags(settings: CodecSettings): void {
  if (!settings.defaultTags) return;
  const table = new NameTable(settings.table.dialect);
  const writer = new LineWriter(new ByteWriter(), { ...settings, table });
  writer.point({ measurement: "m", fields: { "a field": 1 } });
}

function startingWith(first: Line, rest?: Cursor): Cursor {
  const lines = [first];
  return { next: () => lines.pop() ?? rest?.next() };
}
