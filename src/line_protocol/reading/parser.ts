import { toValidText } from "../../base/bytes.ts";
import { messageOf } from "../../base/messages.ts";
import { Refusal } from "../../base/refusal.ts";
import type { Precision } from "../../base/time/time.ts";
import { CONTROL, type Dialect } from "../dialect.ts";
import type { ParsedPoint } from "../point.ts";
import { LineReader } from "./line_reader.ts";
import { type Line, textOf } from "./splitter.ts";

/** The point that `line` holds. It throws a `Refusal` for a bad line. */
export function parseLine(line: Line, precision: Precision = "ns"): ParsedPoint {
  const text = validTextOf(line);
  try {
    return new LineReader(text, STANDARD_SPELLING).point(precision);
  } catch (error) {
    // A name that ends in a backslash has no standard spelling. Such a line
    // doubles every backslash, which the standard reading cannot take.
    if (/\\\\[ ,=]/.test(text)) return new LineReader(text, DOUBLED_SPELLING).point(precision);
    if (/\r[^\n]/.test(text)) {
      throw new Refusal(
        `${messageOf(error)}. If lines end in CR alone, save the file with LF or CRLF`,
      );
    }
    throw error;
  }
}

const STANDARD_SPELLING = { doubledBackslashes: false, checksNames: true };
const DOUBLED_SPELLING = { doubledBackslashes: true, checksNames: true };

/** The point in a line that was written in `dialect`. */
export function parseWritten(text: string, { doubledBackslashes }: Dialect): ParsedPoint {
  return new LineReader(text, { doubledBackslashes, checksNames: false }).point("ns");
}

function validTextOf(line: Line): string {
  if (line.fault) throw new Refusal(line.fault);
  const text = toValidText(line.bytes.subarray(line.start, line.end));
  if (text !== undefined) return text;
  const guess = CONTROL.test(textOf(line)) ? "binary data" : "Latin-1";
  throw new Refusal(`it is not UTF-8, perhaps ${guess}. Save it as UTF-8`);
}
