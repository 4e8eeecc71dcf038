import { toValidText } from "../../base/bytes.ts";
import { messageOf, show } from "../../base/messages.ts";
import { Refusal, refuse } from "../../base/refusal.ts";
import { NANOSECONDS, type Precision } from "../../base/time/time.ts";
import { CONTROL, MAX_TIME } from "../dialect.ts";
import {
  type FieldValue,
  MAX_INT64,
  MAX_UINT64,
  MIN_INT64,
  type ParsedPoint,
  setOwn,
} from "../point.ts";
import { type Line, textOf } from "./splitter.ts";
import { BACKSLASH, COMMA, EQUALS, QUOTE, SPACE } from "../grammar.ts";

const FLOAT = /^-?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
/** Leading zeros aside, no 64-bit integer has more than 20 digits. */
const INTEGER = /^-?0*\d{1,20}$/;
const BOOLEAN = /^(?:([tT]|[tT]rue|TRUE)|[fF]|[fF]alse|FALSE)$/;

/** The point that `line` holds. It throws a `Refusal` for a bad line. */
export function parseLine(line: Line, precision: Precision = "ns"): ParsedPoint {
  if (line.fault) throw new Refusal(line.fault);
  const text = toValidText(line.bytes.subarray(line.start, line.end));
  if (text === undefined) {
    throw new Refusal(
      `it is not UTF-8, perhaps ${
        CONTROL.test(textOf(line)) ? "binary data" : "Latin-1"
      }. Save it as UTF-8`,
    );
  }
  try {
    return readPoint(text, false, precision);
  } catch (error) {
    // A name that ends in a backslash has no standard spelling. Such a line
    // doubles every backslash, which the standard reading cannot take.
    if (/\\\\[ ,=]/.test(text)) return readPoint(text, true, precision);
    if (/\r[^\n]/.test(text)) {
      throw new Refusal(
        `${messageOf(error)}. If lines end in CR alone, save the file with LF or CRLF`,
      );
    }
    throw error;
  }
}

/** The point in a line that an encoder wrote. */
export function parseWritten(text: string, doubled: boolean): ParsedPoint {
  return readPoint(text, doubled, "ns", false);
}

/** Reads one line from left to right. With `doubled`, `\\` in a name or a tag is one backslash. */
function readPoint(
  text: string,
  doubled: boolean,
  precision: Precision,
  checksNames = true,
): ParsedPoint {
  let at = 0;

  function take(code: number): boolean {
    const found = text.charCodeAt(at) === code;
    if (found) at++;
    return found;
  }

  /** Skips spaces, and tells whether anything follows. */
  function spaces(): boolean {
    while (take(SPACE));
    return at < text.length;
  }

  /** Reads a name, or with no `place` a tag's value, up to its delimiter. */
  function readName(place?: string, equals = EQUALS): string {
    const isDelimiter = (code: number): boolean =>
      code === SPACE || code === COMMA || code === equals;
    let name = "";
    let from = at;
    for (let code; at < text.length && !isDelimiter(code = text.charCodeAt(at)); at++) {
      if (code !== BACKSLASH) continue;
      const next = text.charCodeAt(at + 1);
      if (isDelimiter(next) || (next === BACKSLASH && doubled)) {
        name += text.slice(from, at);
        from = ++at;
      }
    }
    name += text.slice(from, at);
    if (place && name === "") refuse(place, name, "a name cannot be empty");
    if (place && checksNames && (CONTROL.test(name) || text[0] === "\t")) {
      refuse(place, name, "a name cannot hold a control character");
    }
    return name;
  }

  function readKey(place: string, seen: object): string {
    const key = readName(place);
    if (!take(EQUALS)) refuse(place, key, 'it needs "=" and a value');
    if (Object.hasOwn(seen, key)) refuse(place, key, "it stands twice");
    return key;
  }

  function readValue(key: string): FieldValue {
    const isString = take(QUOTE);
    const from = at;
    for (; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (isString ? code === QUOTE : code === COMMA || code === SPACE) break;
      if (isString && code === BACKSLASH) at++;
    }
    const raw = text.slice(from, at);
    const fail = (why: string): never => refuse(`field ${show(key)}`, raw, why);
    if (!isString) {
      return scalarOf(raw) ??
        fail(
          'write a finite float, a 64-bit integer with "i" or "u", a boolean or a quoted string',
        );
    }
    if (!take(QUOTE)) fail("the string has no closing quote");
    if (!", ".includes(text.charAt(at))) fail('write a quote in a string as \\"');
    return raw.replace(/\\(["\\])/g, "$1");
  }

  // An "=" does not end a measurement.
  const point: ParsedPoint = {
    measurement: readName("the measurement", SPACE),
    tags: {},
    fields: {},
  };
  while (take(COMMA)) {
    const key = readKey("a tag key", point.tags);
    const value = readName();
    if (value === "") refuse(`tag ${show(key)}`, value, "it needs a value");
    if (take(EQUALS)) refuse(`tag ${show(key)}`, `${value}=`, 'write "=" there as "\\="');
    setOwn(point.tags, key, value);
  }
  if (!spaces()) throw new Refusal("the line has no fields");
  do {
    const key = readKey("a field key", point.fields);
    setOwn(point.fields, key, readValue(key));
  } while (take(COMMA));
  if (spaces()) point.timestamp = timeOf(text.slice(at), precision);
  return point;
}

function timeOf(word: string, precision: Precision): bigint {
  if (!INTEGER.test(word)) refuse("the timestamp", word, "it must be a whole number of 64 bits");
  const ns = BigInt(word) * NANOSECONDS[precision];
  if (ns > MAX_TIME || ns < -MAX_TIME) {
    refuse("the timestamp", word, `in precision "${precision}" it is not from 1677 to 2262`);
  }
  return ns;
}

function scalarOf(word: string): FieldValue | undefined {
  if (FLOAT.test(word)) {
    const value = Number(word);
    return isFinite(value) ? value : undefined;
  }
  const digits = word.slice(0, -1);
  const boolean = BOOLEAN.exec(word);
  if (boolean) return !!boolean[1];
  if (!INTEGER.test(digits)) return;
  const value = BigInt(digits);
  if (word.endsWith("i") && value >= MIN_INT64 && value <= MAX_INT64) {
    return value;
  }
  if (word.endsWith("u") && word[0] !== "-" && value <= MAX_UINT64) {
    return { type: "unsigned", value };
  }
}
