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
import type { Line } from "./splitter.ts";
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
    throw new Refusal("it is not UTF-8, perhaps Latin-1. Save it as UTF-8");
  }
  try {
    return new LineReader(text, false).point(precision);
  } catch (error) {
    // A name that ends in a backslash has no standard spelling. Such a line
    // doubles every backslash, which the standard reading cannot take.
    if (/\\\\[ ,=]/.test(text)) return new LineReader(text, true).point(precision);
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
  return new LineReader(text, doubled, false).point("ns");
}

/** Reads one line from left to right. */
class LineReader {
  readonly #text: string;
  /** In names and tags, `\\` stands for one backslash. */
  readonly #doubled: boolean;
  readonly #checked: boolean;
  #at = 0;

  constructor(text: string, doubled: boolean, checked = true) {
    this.#text = text;
    this.#doubled = doubled;
    this.#checked = checked;
  }

  point(precision: Precision): ParsedPoint {
    const point: ParsedPoint = {
      measurement: this.#name("the measurement", false),
      tags: {},
      fields: {},
    };
    while (this.#take(COMMA)) {
      const key = this.#key("tag", point.tags);
      const value = this.#name(undefined, true);
      if (value === "") refuse(`tag ${show(key)}`, value, "it needs a value");
      if (this.#take(EQUALS)) {
        refuse(`tag ${show(key)}`, `${value}=`, 'write "=" there as "\\="');
      }
      setOwn(point.tags, key, value);
    }
    if (!this.#spaces()) throw new Refusal("the line has no fields");
    do {
      const key = this.#key("field", point.fields);
      const value = this.#take(QUOTE) ? this.#string(key) : this.#scalar(key);
      setOwn(point.fields, key, value);
    } while (this.#take(COMMA));
    if (this.#spaces()) point.timestamp = this.#time(precision);
    return point;
  }

  #take(code: number): boolean {
    const found = this.#text.charCodeAt(this.#at) === code;
    if (found) this.#at++;
    return found;
  }

  /** Skips spaces, and tells whether anything follows. */
  #spaces(): boolean {
    while (this.#take(SPACE));
    return this.#at < this.#text.length;
  }

  /** Reads a name, or with no `place` a tag's value, up to its delimiter. */
  #name(place: string | undefined, endsAtEquals: boolean): string {
    const text = this.#text;
    let name = "";
    let from = this.#at;
    let at = from;
    for (; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code > BACKSLASH) continue;
      if (code === SPACE || code === COMMA) break;
      if (code === EQUALS && endsAtEquals) break;
      if (code !== BACKSLASH) continue;
      const next = text.charCodeAt(at + 1);
      if (
        next === SPACE || next === COMMA || (next === EQUALS && endsAtEquals) ||
        (next === BACKSLASH && this.#doubled)
      ) {
        name += text.slice(from, at);
        from = ++at;
      }
    }
    name += text.slice(from, at);
    this.#at = at;
    if (place && name === "") refuse(place, name, "a name cannot be empty");
    if (place && this.#checked && (CONTROL.test(name) || text[0] === "\t")) {
      refuse(place, name, "a name cannot hold a control character");
    }
    return name;
  }

  #key(role: "tag" | "field", seen: object): string {
    const place = role === "tag" ? "a tag key" : "a field key";
    const key = this.#name(place, true);
    if (!this.#take(EQUALS)) refuse(place, key, 'it needs "=" and a value');
    if (Object.hasOwn(seen, key)) refuse(place, key, "it stands twice");
    return key;
  }

  #string(key: string): string {
    const text = this.#text;
    const from = this.#at;
    let at = from;
    let escapes = false;
    for (; at < text.length && text.charCodeAt(at) !== QUOTE; at++) {
      if (text.charCodeAt(at) !== BACKSLASH) continue;
      escapes = true;
      at++;
    }
    const raw = text.slice(from, at);
    const next = text.charCodeAt(this.#at = at + 1);
    if (at >= text.length) {
      refuse(`field ${show(key)}`, raw, "the string has no closing quote");
    }
    if (this.#at < text.length && next !== COMMA && next !== SPACE) {
      refuse(`field ${show(key)}`, raw, 'write a quote in a string as \\"');
    }
    return escapes ? raw.replace(/\\(["\\])/g, "$1") : raw;
  }

  #scalar(key: string): FieldValue {
    const [word] = /[^, ]*/.exec(this.#text.slice(this.#at))!;
    this.#at += word.length;
    return scalarOf(word) ?? refuse(
      `field ${show(key)}`,
      word,
      'write a finite float, a 64-bit integer with "i" or "u", ' +
        "a boolean or a quoted string",
    );
  }

  #time(precision: Precision): bigint {
    const word = this.#text.slice(this.#at);
    if (!INTEGER.test(word)) {
      refuse("the timestamp", word, "it must be a whole number of 64 bits");
    }
    const ns = BigInt(word) * NANOSECONDS[precision];
    if (ns > MAX_TIME || ns < -MAX_TIME) {
      const why = `in precision "${precision}" it is not from 1677 to 2262`;
      refuse("the timestamp", word, why);
    }
    return ns;
  }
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
