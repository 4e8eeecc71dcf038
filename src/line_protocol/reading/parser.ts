import { toValidText } from "../../base/bytes.ts";
import { messageOf } from "../../base/messages.ts";
import { Refusal } from "../../base/refusal.ts";
import type { Precision } from "../../base/time/time.ts";
import { CONTROL, type Dialect, STANDARD } from "../dialect.ts";
import type { ParsedPoint } from "../point.ts";
import { LineReader } from "./line_reader.ts";
import { type Line, textOf } from "./splitter.ts";

/**
 * The point that `line` holds. It throws a `Refusal` for a bad line. For a `dialect` with tag arrays,
 * a tag may be a `TagArray`. No standard line can be read as one.
 */
export function parseLine(
  line: Line,
  precision: Precision = "ns",
  dialect = STANDARD,
): ParsedPoint {
  const text = validTextOf(line);
  const spelling = { doubledBackslashes: false, checksNames: true, tagArrays: dialect.tagArrays };
  try {
    return new LineReader(text, spelling).point(precision);
  } catch (error) {
    // A name that ends in a backslash has no standard spelling. Such a line
    // doubles every backslash, which the standard reading cannot take.
    if (/\\\\[ ,=]/.test(text)) {
      return new LineReader(text, { ...spelling, doubledBackslashes: true }).point(precision);
    }
    if (/\r[^\n]/.test(text)) {
      throw new Refusal(
        `${messageOf(error)}. If lines end in CR alone, save the file with LF or CRLF`,
      );
    }
    throw error;
  }
}

/** The point in a line that was written in `dialect`. */
export function parseWritten(text: string, dialect: Dialect): ParsedPoint {
  const { doubledBackslashes, tagArrays } = dialect;
  return new LineReader(text, { doubledBackslashes, tagArrays, checksNames: false }).point("ns");
}

function validTextOf(line: Line): string {
  if (line.fault) throw new Refusal(line.fault, line.isTooLong ? "too-large" : "invalid");
  const text = toValidText(line.bytes.subarray(line.start, line.end));
  if (text !== undefined) return text;
  const guess = CONTROL.test(textOf(line)) ? "binary data" : "Latin-1";
  throw new Refusal(`it is not UTF-8, perhaps ${guess}. Save it as UTF-8`);
}
