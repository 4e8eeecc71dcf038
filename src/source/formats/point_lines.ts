import { ByteWriter, toBytes, toText } from "../../base/bytes.ts";
import { messageOf } from "../../base/messages.ts";
import { Refusal } from "../../base/refusal.ts";
import type { Precision } from "../../base/time/time.ts";
import { toStandard } from "../../line_protocol/codec.ts";
import { type Dialect, STANDARD } from "../../line_protocol/dialect.ts";
import { MAX_LINE_BYTES } from "../../line_protocol/grammar.ts";
import type { ParsedPoint } from "../../line_protocol/point.ts";
import { parseLine, parseWritten } from "../../line_protocol/reading/parser.ts";
import { type Line, lineOf } from "../../line_protocol/reading/splitter.ts";
import { formatPoint, type LoosePoint } from "../../line_protocol/writing/format.ts";
import { LineWriter } from "../../line_protocol/writing/line_writer.ts";
import { NameTable } from "../../line_protocol/writing/names.ts";

/** It refuses only what no server holds. The sink's own dialect comes later. */
const ANY_SERVER: Dialect = { ...STANDARD, doubledBackslashes: true, trailingBackslash: true };

const TRAILING_BACKSLASH = "a name or a tag ends in a backslash, and no line of this point has " +
  "one reading. Remove that backslash";

/** Turns points with any names and values into standard lines, whose times are in nanoseconds. */
export class PointLines {
  readonly #out = new ByteWriter();
  readonly #writer: LineWriter;

  constructor(precision: Precision) {
    this.#writer = new LineWriter(this.#out, {
      table: new NameTable(ANY_SERVER),
      precision,
      stamps: false,
      maxBytes: MAX_LINE_BYTES,
    });
  }

  /** It throws for a point that no line can hold. */
  exactLine(point: unknown, lineNumber: number): Line {
    this.#out.length = 0;
    this.#writer.point(point);
    const written = this.#out.data.subarray(0, this.#out.length);
    const text = toStandard(written, ANY_SERVER);
    const line = lineOf(toBytes(text), lineNumber);
    if (text.includes("\\\\") && !readsAs(line, written)) throw new Refusal(TRAILING_BACKSLASH);
    return line;
  }

  /** The line of `point`, or a bad one that shows it and says why it has none. */
  lineOf(point: LoosePoint, lineNumber: number): Line {
    try {
      return this.exactLine(point, lineNumber);
    } catch (error) {
      return badLine(point, lineNumber, messageOf(error));
    }
  }
}

/** Whether the standard `line` has the names and tags of the one that was `written`. */
function readsAs(line: Line, written: Uint8Array): boolean {
  const namesOf = ({ measurement, tags, fields }: ParsedPoint): string =>
    JSON.stringify([measurement, tags, Object.keys(fields)]);
  const meant = parseWritten(toText(written.subarray(0, -1)), ANY_SERVER);
  return namesOf(parseLine(line)) === namesOf(meant);
}

/** A line that shows `point`, and is handed back for `fault`. */
export function badLine(point: LoosePoint, lineNumber: number, fault: string): Line {
  return lineOf(toBytes(formatPoint(point)), lineNumber, fault);
}
