// Tells a body's format, and cuts it into lines.

import { toBytes, toText } from "../../base/bytes.ts";
import { messageOf } from "../../base/messages.ts";
import { NANOSECONDS, type Precision } from "../../base/time/time.ts";
import { MAX_LINE_BYTES } from "../../line_protocol/grammar.ts";
import { parseLine } from "../../line_protocol/reading/parser.ts";
import { type Line, lineOf, LineSplitter } from "../../line_protocol/reading/splitter.ts";
import { formatPoint } from "../../line_protocol/writing/format.ts";
import { HttpError, OverLimit } from "../answers.ts";
import type { Share } from "../budget.ts";
import { checkBody } from "./foreign.ts";
import { jsonLines } from "./json.ts";
import { LineList } from "./line_list.ts";

/** A unit of time, or "auto" if each time's size decides. */
export type Unit = Precision | "auto";

/** What a request says about its body, and its limit. */
export interface BodyFormat {
  readonly contentType: string;
  /** The unit that the request names, and the one that its route has otherwise. */
  readonly namedUnit: Unit | undefined;
  readonly defaultUnit: Unit;
  readonly maxLines: number;
}

/** A body is taken for another format only if none of this many lines is line protocol. */
const SAMPLE_LINES = 100;
const LINES_PER_CHARGE = 4096;

/** The lines of `body`, which are charged to `share`. Every failure is an `HttpError`. */
export function readLines(
  body: Uint8Array,
  format: BodyFormat,
  share: Share,
): { lines: LineList; precision: Precision } {
  const { contentType, namedUnit, defaultUnit, maxLines } = format;
  const unit = namedUnit ?? defaultUnit;
  const lines = new LineList(body);
  let charged = 0;
  function checkCount(count: number): void {
    if (count > maxLines) {
      const message = `The request has over ${maxLines} records. Send smaller batches`;
      throw new OverLimit("maxLinesPerRequest", 413, message);
    }
  }
  function charge(): void {
    share.take(lines.ownBytes - charged);
    charged = lines.ownBytes;
  }
  function add(line: Line): void {
    lines.push(line);
    checkCount(lines.length);
    if (lines.length % LINES_PER_CHARGE === 0) charge();
  }
  try {
    let isJson = /json/.test(contentType);
    if (!isJson && !hasLineProtocol(body)) {
      // curl and Telegraf send JSON without its type, unless they are told to.
      isJson = /^\ufeff?\s*(\{\s*["}]|\[\s*[{\]])/.test(toText(body.subarray(0, 256)));
      if (!isJson) checkBody(body);
    }
    if (isJson) {
      const precision = namedUnit === "auto" ? undefined : namedUnit;
      const isNdjson = /ndjson|jsonl/.test(contentType);
      for (const line of jsonLines(body, { isNdjson, precision, checkCount })) add(line);
    } else {
      const splitter = splitterOf(body);
      for (let line = splitter.next(); line; line = splitter.next()) {
        add(unit === "auto" ? inGuessedUnit(line) : line);
      }
    }
    charge();
    return { lines, precision: isJson || unit === "auto" ? "ns" : unit };
  } catch (error) {
    throw error instanceof HttpError ? error : new HttpError(400, messageOf(error));
  }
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
