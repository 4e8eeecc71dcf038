// The write routes of InfluxDB 1, 2 and 3, which take line protocol and JSON.

import { toBytes, toText } from "../../base/bytes.ts";
import { messageOf, show } from "../../base/messages.ts";
import { NANOSECONDS, type Precision } from "../../base/time/time.ts";
import { MAX_LINE_BYTES } from "../../line_protocol/grammar.ts";
import { parseLine } from "../../line_protocol/reading/parser.ts";
import { type Line, lineOf, LineSplitter } from "../../line_protocol/reading/splitter.ts";
import { formatPoint } from "../../line_protocol/writing/format.ts";
import { HttpError, taken } from "../answers.ts";
import { checkBody, checkHeaders } from "./foreign.ts";
import { type Format, mediaTypeOf } from "./format.ts";
import { jsonLines } from "./json.ts";
import type { LineOutput } from "./line_output.ts";

/** A unit of time, or "auto" if each time's size decides. */
type Unit = Precision | "auto";

const V2_UNITS: Record<string, Unit> = { ns: "ns", us: "us", ms: "ms", s: "s" };

/** A route that takes writes. */
interface WriteRoute {
  /** How its path ends. */
  readonly path: string;
  /** Its names for precisions, and the unit of a request that names none. */
  readonly units: Record<string, Unit>;
  readonly defaultUnit: Unit;
}

const V3_UNITS: Record<string, Unit> = {
  nanosecond: "ns",
  microsecond: "us",
  millisecond: "ms",
  second: "s",
  auto: "auto",
  ...V2_UNITS,
};
const V1_UNITS: Record<string, Unit> = { n: "ns", u: "us", µ: "us", ...V2_UNITS, m: "m", h: "h" };

/** The longest path comes first, as one ends another. */
const WRITE_ROUTES: readonly WriteRoute[] = [
  { path: "/api/v3/write_lp", units: V3_UNITS, defaultUnit: "auto" },
  { path: "/api/v2/write", units: V2_UNITS, defaultUnit: "ns" },
  { path: "/write", units: V1_UNITS, defaultUnit: "ns" },
];

/** What a request says about its body. */
interface BodyFormat {
  readonly contentType: string;
  /** The unit that the request names, and the one that its route has otherwise. */
  readonly namedUnit: Unit | undefined;
  readonly defaultUnit: Unit;
}

/** A body is taken for another format only if none of this many lines is line protocol. */
const SAMPLE_LINES = 100;

export const INFLUXDB: Format = {
  routes: WRITE_ROUTES.map(({ path }) => path),
  recognises: ({ path }) => routeOf(path) !== undefined,
  open({ headers, path, query }) {
    checkHeaders(headers);
    const route = routeOf(path)!;
    const format = {
      contentType: mediaTypeOf(headers),
      namedUnit: unitOf(query.get("precision"), route),
      defaultUnit: route.defaultUnit,
    };
    return { read: (body, out) => readLines(body, format, out), answer: taken };
  },
};

function routeOf(path: string): WriteRoute | undefined {
  return WRITE_ROUTES.find((route) => path.endsWith(route.path));
}

/** The unit that a request's precision names, if it has one. */
function unitOf(name: string | null, { units }: WriteRoute): Unit | undefined {
  if (!name) return undefined;
  if (Object.hasOwn(units, name)) return units[name];
  throw new HttpError(400, `Unknown precision ${show(name)}: use ${Object.keys(units).join(", ")}`);
}

/** Every failure is an `HttpError`. */
function readLines(body: Uint8Array, format: BodyFormat, out: LineOutput): Precision {
  const { contentType, namedUnit, defaultUnit } = format;
  const unit = namedUnit ?? defaultUnit;
  try {
    if (isJson(body, contentType)) {
      const precision = namedUnit === "auto" ? undefined : namedUnit;
      const isNdjson = /ndjson|jsonl/.test(contentType);
      const checkCount = (count: number): void => out.checkCount(count);
      for (const line of jsonLines(body, { isNdjson, precision, checkCount })) out.add(line);
      return "ns";
    }
    const splitter = splitterOf(body);
    for (let line = splitter.next(); line; line = splitter.next()) {
      out.add(unit === "auto" ? inGuessedUnit(line) : line);
    }
    return unit === "auto" ? "ns" : unit;
  } catch (error) {
    throw error instanceof HttpError ? error : new HttpError(400, messageOf(error));
  }
}

/** It throws for a body that is neither JSON nor line protocol, but in another format that is known. */
function isJson(body: Uint8Array, contentType: string): boolean {
  if (/json/.test(contentType)) return true;
  if (hasLineProtocol(body)) return false;
  // curl and Telegraf send JSON without its type, unless they are told to.
  if (/^\ufeff?\s*(\{\s*["}]|\[\s*[{\]])/.test(toText(body.subarray(0, 256)))) return true;
  checkBody(body);
  return false;
}

function splitterOf(body: Uint8Array): LineSplitter {
  return new LineSplitter(MAX_LINE_BYTES, 0).end(body);
}

/** Whether `body` starts with a series, a space and a field's key, as no other format does. */
function startsAsLine(body: Uint8Array): boolean {
  for (let at = 0, hasSpace = false; at < body.length; at++) {
    const byte = body[at];
    if (byte < 0x20 || NOT_IN_NAMES.includes(byte)) return false;
    if (hasSpace && byte === 0x3d) return true;
    hasSpace ||= byte === 0x20;
  }
  return false;
}

/** Names may have these, but rarely do, and other formats have them early. */
const NOT_IN_NAMES = [...toBytes('{[<"#')];

function hasLineProtocol(body: Uint8Array): boolean {
  if (startsAsLine(body)) return true;
  const splitter = splitterOf(body);
  for (let tries = 0; tries < SAMPLE_LINES; tries++) {
    try {
      const line = splitter.next();
      return line !== undefined && !!parseLine(line);
    } catch {
      // The next line may be a good one.
    }
  }
  return false;
}

/** Reads a time as InfluxDB 3 does without a precision: in the unit that puts it before 2128. */
function inGuessedUnit(line: Line): Line {
  try {
    const point = parseLine(line);
    const time = point.timestamp ?? 0n;
    const unit = (["s", "ms", "us"] as const).map((name) => NANOSECONDS[name])
      .find((ns) => (time < 0n ? -time : time) * ns < 5n * 10n ** 18n);
    if (unit && time) {
      return lineOf(toBytes(formatPoint({ ...point, timestamp: time * unit })), line.lineNumber);
    }
  } catch {
    // Whoever takes the line reports it.
  }
  return line;
}
