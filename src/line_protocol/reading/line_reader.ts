import { show } from "../../base/messages.ts";
import { MAX_EXACT_DIGITS, readPlainDecimal } from "../../base/numbers/decimal.ts";
import { Refusal, refuse } from "../../base/refusal.ts";
import { NANOSECONDS, type Precision } from "../../base/time/time.ts";
import { CONTROL, MAX_TIME } from "../dialect.ts";
import {
  BACKSLASH,
  COMMA,
  DELETE,
  EQUALS,
  INTEGER_SUFFIX,
  QUOTE,
  SPACE,
  UNSIGNED_SUFFIX,
  ZERO,
} from "../grammar.ts";
import {
  type FieldValue,
  MAX_INT64,
  MAX_UINT64,
  MIN_INT64,
  type ParsedPoint,
  setOwn,
} from "../point.ts";
import { TagArray, WRITTEN_TAG_ARRAY } from "../tag_array.ts";

/** How a line spells its names. */
export interface Spelling {
  /** In names and tags, `\\` stands for one backslash. */
  readonly doubledBackslashes: boolean;
  /** A control character in a name makes the line a bad one. */
  readonly checksNames: boolean;
  /** A tag such as `[a,b]` is read as a `TagArray`, which only writers and `formatPoint` may get. */
  readonly tagArrays: boolean;
}

const TAG_ARRAY = new RegExp(WRITTEN_TAG_ARRAY, "y");

/** Every spelling reads such a key as it stands. */
const PLAIN_KEY = /^\w+$/;
/**
 * The first keys of recent lines. Most lines repeat them, and a string that has named a property
 * before does so much faster than a new one.
 */
const expectedKeys = new Array<string>(32).fill("value");

/** What a piece of text is, in the words of messages. */
type NameKind = "the measurement" | "a tag key" | "a field key" | "a tag value";

/** Reads one line from left to right. Each method throws a `Refusal` for what does not fit. */
export class LineReader {
  readonly #text: string;
  readonly #spelling: Spelling;
  #at = 0;
  /** The place of the next key in `expectedKeys`. */
  #expected = 0;
  /** How many values each of the line's tag arrays has, once it has one. */
  #arrayLength: number | undefined;

  constructor(text: string, spelling: Spelling) {
    this.#text = text;
    this.#spelling = spelling;
  }

  point(precision: Precision): ParsedPoint {
    const point: ParsedPoint = { measurement: this.#name("the measurement"), tags: {}, fields: {} };
    while (this.#take(COMMA)) {
      const key = this.#key("a tag key", point.tags);
      setOwn<unknown>(point.tags, key, this.#tagArray(key) ?? this.#tagValue(key));
    }
    if (!this.#skipSpaces()) {
      throw new Refusal("the line has no fields. Add one after a space, as in m v=1");
    }
    do {
      const key = this.#key("a field key", point.fields);
      setOwn(point.fields, key, this.#take(QUOTE) ? this.#string(key) : this.#scalar(key));
    } while (this.#take(COMMA));
    if (this.#skipSpaces()) point.timestamp = timeOf(this.#text.slice(this.#at), precision);
    return point;
  }

  #take(code: number): boolean {
    const isThere = this.#text.charCodeAt(this.#at) === code;
    if (isThere) this.#at++;
    return isThere;
  }

  /** Skips spaces, and tells whether anything follows. */
  #skipSpaces(): boolean {
    while (this.#text.charCodeAt(this.#at) === SPACE) this.#at++;
    return this.#at < this.#text.length;
  }

  /** Reads up to the next delimiter that is not escaped. An "=" does not end a measurement. */
  #name(kind: NameKind): string {
    const text = this.#text;
    const endsAtEquals = kind !== "the measurement";
    let name = "";
    let from = this.#at;
    let at = from;
    let hasControl = false;
    for (; at < text.length; at++) {
      const code = text.charCodeAt(at);
      // Most characters come after the backslash, and only one of those is special.
      if (code > BACKSLASH && code !== DELETE) continue;
      if (isDelimiter(code, endsAtEquals)) break;
      if (code < SPACE || code === DELETE) hasControl = true;
      if (code !== BACKSLASH) continue;
      const next = text.charCodeAt(at + 1);
      const isDoubled = next === BACKSLASH && this.#spelling.doubledBackslashes;
      if (isDoubled || isDelimiter(next, endsAtEquals)) {
        name += text.slice(from, at);
        at++;
        from = at;
      }
    }
    name += text.slice(from, at);
    this.#at = at;
    if (kind !== "a tag value" && (name === "" || hasControl)) this.#checkName(kind, name);
    return name;
  }

  #checkName(kind: NameKind, name: string): void {
    if (name === "") refuse(kind, name, "a name cannot be empty");
    if (this.#spelling.checksNames && (CONTROL.test(name) || this.#text[0] === "\t")) {
      refuse(kind, name, "a name cannot hold a control character. Remove it");
    }
  }

  #key(kind: NameKind, seen: object): string {
    const key = this.#expected < expectedKeys.length ? this.#expectedKey(kind) : this.#name(kind);
    if (!this.#take(EQUALS)) refuse(kind, key, 'it needs "=" and a value');
    if (Object.hasOwn(seen, key)) refuse(kind, key, "it stands twice. Remove one");
    return key;
  }

  /** Reads a key. If it is not the expected one, it takes its place, and no more are expected. */
  #expectedKey(kind: NameKind): string {
    const place = this.#expected;
    const expected = expectedKeys[place];
    const end = this.#at + expected.length;
    if (this.#text.charCodeAt(end) === EQUALS && this.#text.startsWith(expected, this.#at)) {
      this.#at = end;
      this.#expected++;
      return expected;
    }
    const key = this.#name(kind);
    if (PLAIN_KEY.test(key)) expectedKeys[place] = key;
    this.#expected = expectedKeys.length;
    return key;
  }

  /** Reads a tag array, if one stands here. */
  #tagArray(key: string): TagArray | undefined {
    if (!this.#spelling.tagArrays || this.#text[this.#at] !== "[") return undefined;
    TAG_ARRAY.lastIndex = this.#at;
    const written = TAG_ARRAY.exec(this.#text)?.[0];
    if (written === undefined) return undefined;
    const list = new LineReader(written.slice(1, -1), this.#spelling);
    const values: string[] = [];
    do values.push(list.#name("a tag value")); while (list.#take(COMMA));
    this.#arrayLength ??= values.length;
    if (values.length !== this.#arrayLength) {
      refuse(`tag ${show(key)}`, written, "all arrays of a line must have the same length");
    }
    this.#at += written.length;
    return new TagArray(values);
  }

  #tagValue(key: string): string {
    const value = this.#name("a tag value");
    if (value === "") refuse(`tag ${show(key)}`, value, "it needs a value");
    if (this.#take(EQUALS)) refuse(`tag ${show(key)}`, `${value}=`, 'write "=" there as "\\="');
    return value;
  }

  /** Reads a string whose opening quote has been taken. */
  #string(key: string): string {
    const text = this.#text;
    const from = this.#at;
    let at = from;
    let hasEscapes = false;
    for (; at < text.length && text.charCodeAt(at) !== QUOTE; at++) {
      if (text.charCodeAt(at) !== BACKSLASH) continue;
      hasEscapes = true;
      at++;
    }
    const raw = text.slice(from, at);
    if (at >= text.length) {
      refuse(`field ${show(key)}`, raw, "the string has no closing quote. Add one");
    }
    this.#at = at + 1;
    if (this.#at < text.length && !endsValue(text.charCodeAt(this.#at))) {
      refuse(`field ${show(key)}`, raw, 'write a quote in a string as \\"');
    }
    return hasEscapes ? raw.replace(/\\(["\\])/g, "$1") : raw;
  }

  #scalar(key: string): FieldValue {
    const text = this.#text;
    const from = this.#at;
    let at = from;
    let whole = 0;
    for (; at < text.length; at++) {
      const digit = text.charCodeAt(at) - ZERO;
      if (digit < 0 || digit > 9) break;
      whole = whole * 10 + digit;
    }
    const digits = at - from;
    while (at < text.length && !endsValue(text.charCodeAt(at))) at++;
    this.#at = at;
    // Most values are a few digits and a suffix, and need no second look.
    if (digits > 0 && digits <= MAX_EXACT_DIGITS && at - from <= digits + 1) {
      if (at - from === digits) return whole;
      const suffix = text.charCodeAt(at - 1);
      if (suffix === INTEGER_SUFFIX) return BigInt(whole);
      if (suffix === UNSIGNED_SUFFIX) return { type: "unsigned", value: BigInt(whole) };
    }
    const word = text.slice(from, at);
    return readPlainDecimal(word, ".") ?? scalarOf(word) ??
      refuse(`field ${show(key)}`, word, NO_SCALAR);
  }
}

const NO_SCALAR =
  'write a finite float, a 64-bit integer with "i" or "u", a boolean or a quoted string';

function endsValue(code: number): boolean {
  return code === COMMA || code === SPACE;
}

function isDelimiter(code: number, includesEquals: boolean): boolean {
  return endsValue(code) || (code === EQUALS && includesEquals);
}

const FLOAT = /^-?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
/** Leading zeros aside, no 64-bit integer has more than 20 digits. */
const INTEGER = /^-?0*\d{1,20}$/;
const TRUE_WORDS = ["t", "T", "true", "True", "TRUE"];
const FALSE_WORDS = ["f", "F", "false", "False", "FALSE"];

function scalarOf(word: string): FieldValue | undefined {
  if (FLOAT.test(word)) {
    const value = Number(word);
    return isFinite(value) ? value : undefined;
  }
  if (TRUE_WORDS.includes(word)) return true;
  if (FALSE_WORDS.includes(word)) return false;
  const digits = word.slice(0, -1);
  if (!INTEGER.test(digits)) return undefined;
  const value = BigInt(digits);
  if (word.endsWith("i") && value >= MIN_INT64 && value <= MAX_INT64) return value;
  if (word.endsWith("u") && word[0] !== "-" && value <= MAX_UINT64) {
    return { type: "unsigned", value };
  }
  return undefined;
}

function timeOf(word: string, precision: Precision): bigint {
  if (!INTEGER.test(word)) refuse("the timestamp", word, "it must be a whole number of 64 bits");
  const ns = BigInt(word) * NANOSECONDS[precision];
  if (ns > MAX_TIME || ns < -MAX_TIME) {
    refuse(
      "the timestamp",
      word,
      `in precision "${precision}" it is not from 1677 to 2262. Check the precision`,
    );
  }
  return ns;
}
