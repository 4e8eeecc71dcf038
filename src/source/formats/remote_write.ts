// Prometheus remote write 1.0. Each sample becomes the row that openGemini's own route stores: the
// measurement is the label __name__, every label is a tag, and the one field is "value".

import { ByteWriter, toBytes, toHex, toText, toValidText } from "../../base/bytes.ts";
import { show } from "../../base/messages.ts";
import { NANOSECONDS } from "../../base/time/time.ts";
import { BACKSLASH, COMMA, EQUALS, SPACE } from "../../line_protocol/grammar.ts";
import { Line } from "../../line_protocol/reading/splitter.ts";
import { MAX_NUMBER_BYTES, putDecimal, putTime } from "../../line_protocol/writing/digits.ts";
import { floatText, type LoosePoint } from "../../line_protocol/writing/format.ts";
import { HttpError, taken } from "../answers.ts";
import { uncompress, uncompressedLength } from "../decoders/snappy.ts";
import { DELIMITED, FIXED_64, keyOf, Malformed, VARINT, WireReader } from "../decoders/wire.ts";
import { isRemoteWrite } from "./foreign.ts";
import type { Format } from "./format.ts";
import type { LineOutput } from "./line_output.ts";
import { badLine, PointLines } from "./point_lines.ts";

const ROUTE = "/api/v1/write";

// The fields of WriteRequest, TimeSeries, Label, Sample and Histogram that are read.
const TIME_SERIES = keyOf(1, DELIMITED);
const LABEL = keyOf(1, DELIMITED);
const SAMPLE = keyOf(2, DELIMITED);
const EXEMPLAR = keyOf(3, DELIMITED);
const HISTOGRAM = keyOf(4, DELIMITED);
const LABEL_NAME = keyOf(1, DELIMITED);
const LABEL_VALUE = keyOf(2, DELIMITED);
const SAMPLE_VALUE = keyOf(1, FIXED_64);
const SAMPLE_TIME = keyOf(2, VARINT);
const HISTOGRAM_TIME = keyOf(15, VARINT);

const NAME_LABEL = "__name__";
const NAME_BYTES = toBytes(NAME_LABEL);
/** openGemini's measurement for a series without a name. */
const UNNAMED = "prom_metric_not_specified";
/** No line holds more, and a series keeps a few numbers for each. */
const MAX_LABELS = 20_000;
const NATIVE_HISTOGRAM = "it is a native histogram, which openGemini does not store. " +
  "Turn send_native_histograms off, and scrape the classic buckets";

export const REMOTE_WRITE: Format = {
  routes: [ROUTE],
  // Without those headers, it is line protocol to an endpoint that is mounted at /api/v1.
  recognises: ({ path, headers }) =>
    path.endsWith(ROUTE) &&
    (isRemoteWrite(headers) || /protobuf/i.test(headers.get("content-type") ?? "")),
  open({ headers }) {
    checkVersion(headers);
    return { ownEncoding: "snappy", read, answer: taken };
  },
};

function checkVersion(headers: Headers): void {
  const proto = /;\s*proto="?([^";\s]+)/i.exec(headers.get("content-type") ?? "")?.[1];
  const version = headers.get("x-prometheus-remote-write-version") ?? "";
  const isFirst = proto === undefined
    ? !version.startsWith("2")
    : proto === "prometheus.WriteRequest";
  if (!isFirst) {
    const wayOut = "Set protobuf_message to prometheus.WriteRequest";
    throw new HttpError(415, `The endpoint takes remote write 1.0 only. ${wayOut}`);
  }
  const encoding = headers.get("content-encoding")?.trim().toLowerCase() ?? "snappy";
  if (encoding !== "snappy") {
    throw new HttpError(415, `Cannot read the encoding ${show(encoding)}: send snappy`);
  }
}

function read(body: Uint8Array, out: LineOutput): "ns" {
  out.expectExpansion();
  try {
    out.reserveInflated(uncompressedLength(body));
    new RequestReader(uncompress(body), out).readAll();
    return "ns";
  } catch (error) {
    if (!(error instanceof Malformed)) throw error;
    const wayOut = "Send a WriteRequest in Snappy's block format";
    throw new HttpError(400, `The body is not remote write: ${error.message}. ${wayOut}`);
  }
}

/** Where some bytes of the request lie. */
interface Span {
  start: number;
  end: number;
}

interface Label {
  readonly name: Span;
  readonly value: Span;
}

/** A series as text, for one whose labels cannot be copied into a line as they are. */
interface Spelled extends Pick<LoosePoint, "measurement" | "tags"> {
  readonly fault: string | undefined;
}

/** Turns one request into lines. It copies the bytes of usual labels, and makes no strings of them. */
class RequestReader {
  readonly #from: WireReader;
  readonly #out: LineOutput;
  readonly #points = new PointLines("ns");
  /** The series of the line that is being made, and then the rest of that line. */
  readonly #text = new ByteWriter();
  readonly #line = new Line();
  #labels: Label[] = [];
  #spelled: Spelled | undefined;

  constructor(bytes: Uint8Array, out: LineOutput) {
    this.#from = new WireReader(bytes);
    this.#out = out;
  }

  readAll(): void {
    const from = this.#from;
    while (!from.isDone) {
      const key = from.varint();
      if (key === TIME_SERIES) this.#readSeries();
      else from.skip(key);
    }
  }

  /** Fields may come in any order, so it passes twice: for the labels, and then for the samples. */
  #readSeries(): void {
    const from = this.#from;
    const outerEnd = from.enter();
    const start = from.position;
    this.#readLabels();
    const seriesLength = this.#copySeries() ? this.#text.length : undefined;
    from.rewind(start);
    while (!from.isDone) {
      const key = from.varint();
      if (key === SAMPLE) this.#readSample(seriesLength);
      else if (key === HISTOGRAM) this.#handBackHistogram();
      else from.skip(key);
      if (key === EXEMPLAR) this.#out.skip();
    }
    from.leave(outerEnd);
  }

  #readLabels(): void {
    const from = this.#from;
    this.#labels = [];
    this.#spelled = undefined;
    while (!from.isDone) {
      const key = from.varint();
      if (key === LABEL) this.#readLabel();
      else from.skip(key);
    }
  }

  #readLabel(): void {
    if (this.#labels.length === MAX_LABELS) {
      throw new Malformed(`a series has over ${MAX_LABELS} labels`);
    }
    const from = this.#from;
    const outerEnd = from.enter();
    const label = { name: { start: 0, end: 0 }, value: { start: 0, end: 0 } };
    while (!from.isDone) {
      const key = from.varint();
      if (key !== LABEL_NAME && key !== LABEL_VALUE) {
        from.skip(key);
        continue;
      }
      const span = key === LABEL_NAME ? label.name : label.value;
      span.start = from.span();
      span.end = from.position;
    }
    from.leave(outerEnd);
    // To Prometheus, a label with an empty value is no label.
    if (label.value.end > label.value.start) this.#labels.push(label);
  }

  /** Writes the measurement and the tags, or returns false for labels that need more care. */
  #copySeries(): boolean {
    const { bytes } = this.#from;
    const text = this.#text;
    const metric = this.#labels.find(({ name }) => isNameLabel(bytes, name))?.value;
    text.length = 0;
    // A line that starts with another character may be read as a comment, or be trimmed.
    if (!metric || !/[\w:]/.test(String.fromCharCode(bytes[metric.start]))) return false;
    if (!copyEscaped(bytes, metric, text, { escapesEquals: false })) return false;
    for (const { name, value } of this.#labels) {
      text.byte(COMMA);
      if (!copyEscaped(bytes, name, text, IN_TAG)) return false;
      text.byte(EQUALS);
      if (!copyEscaped(bytes, value, text, IN_TAG)) return false;
    }
    return true;
  }

  /** `seriesLength` is how much of the text is the series, if that was copied. */
  #readSample(seriesLength: number | undefined): void {
    const from = this.#from;
    const outerEnd = from.enter();
    let value = 0;
    let ms: number | bigint = 0;
    while (!from.isDone) {
      const key = from.varint();
      if (key === SAMPLE_VALUE) value = from.double();
      else if (key === SAMPLE_TIME) ms = from.int64();
      else from.skip(key);
    }
    from.leave(outerEnd);
    if (!isFinite(value)) return this.#out.skip();
    if (seriesLength === undefined) return this.#addPoint({ value }, ms);
    const text = this.#text;
    text.length = seriesLength;
    putSample(text, value, ms);
    const line = this.#line;
    line.bytes = text.data;
    line.end = text.length;
    line.lineNumber = this.#out.nextNumber;
    this.#out.add(line);
  }

  /** The line that is handed back has the whole message, in hex. */
  #handBackHistogram(): void {
    const bytes = this.#from.take(this.#from.varint());
    const from = new WireReader(bytes);
    let ms: number | bigint = 0;
    while (!from.isDone) {
      const key = from.varint();
      if (key === HISTOGRAM_TIME) ms = from.int64();
      else from.skip(key);
    }
    this.#addPoint({ native_histogram: toHex(bytes) }, ms, NATIVE_HISTOGRAM);
  }

  #addPoint(fields: LoosePoint["fields"], ms: number | bigint, ownFault?: string): void {
    this.#spelled ??= spell(this.#labels, this.#from.bytes);
    const { measurement, tags, fault = ownFault } = this.#spelled;
    const point = { measurement, tags, fields, timestamp: BigInt(ms) * NANOSECONDS.ms };
    const number = this.#out.nextNumber;
    this.#out.add(fault ? badLine(point, number, fault) : this.#points.lineOf(point, number));
  }
}

function isNameLabel(bytes: Uint8Array, { start, end }: Span): boolean {
  if (end - start !== NAME_BYTES.length) return false;
  for (let i = 0; i < NAME_BYTES.length; i++) if (bytes[start + i] !== NAME_BYTES[i]) return false;
  return true;
}

/** Appends the field and the time. */
function putSample(text: ByteWriter, value: number, ms: number | bigint): void {
  text.ascii(" value=");
  text.reserve(MAX_NUMBER_BYTES);
  const end = putDecimal(text.view, text.length, value);
  if (end > 0) text.length = end;
  else text.ascii(floatText(value));
  text.byte(SPACE);
  text.reserve(MAX_NUMBER_BYTES);
  if (typeof ms === "number" && ms > 0) text.length = putTime(text.view, text.length, ms, 0);
  else text.ascii(`${ms}000000`);
}

const IN_TAG = { escapesEquals: true };

/** Appends a name or a value. It returns false at a backslash or a control character. */
function copyEscaped(
  bytes: Uint8Array,
  { start, end }: Span,
  text: ByteWriter,
  { escapesEquals }: typeof IN_TAG,
): boolean {
  text.reserve((end - start) * 2);
  const { data } = text;
  let { length } = text;
  for (let at = start; at < end; at++) {
    const byte = bytes[at];
    // No character after the backslash is special, and those include the small letters.
    if (byte <= BACKSLASH) {
      if (byte < SPACE || byte === BACKSLASH) return false;
      const isSpecial = byte === SPACE || byte === COMMA || (byte === EQUALS && escapesEquals);
      if (isSpecial) data[length++] = BACKSLASH;
    }
    data[length++] = byte;
  }
  text.length = length;
  return true;
}

function spell(labels: readonly Label[], bytes: Uint8Array): Spelled {
  const pairs = labels.map(({ name, value }) =>
    [name, value].map(({ start, end }) => bytes.subarray(start, end))
  );
  const tags: Record<string, string> = Object.fromEntries(pairs.map((pair) => pair.map(toText)));
  const series = { measurement: tags[NAME_LABEL] ?? UNNAMED, tags };
  if (pairs.flat().some((text) => toValidText(text) === undefined)) {
    return { ...series, fault: "a label is not UTF-8. Mend it with write_relabel_configs" };
  }
  const hasRepeats = Object.keys(tags).length < labels.length;
  return { ...series, fault: hasRepeats ? "it has a label twice. Give each once" : undefined };
}
