import type { ByteWriter } from "../../base/bytes.ts";
import { isDate } from "../../base/kinds.ts";
import {
  checkExactInteger,
  checkUnicode,
  coerceOrRefuse,
  type Lossy,
  refuse,
} from "../../base/refusal.ts";
import { NANOSECONDS, parseIsoParts, type Precision } from "../../base/time/time.ts";
import { nanosecondsOf, type NanoTime, TIME, toNanoseconds } from "../../base/time/timestamp.ts";
import { type Dialect, MAX_TIME } from "../dialect.ts";
import { type FieldType, MAX_INT64, MAX_UINT64, MIN_INT64, plainValue, typeOf } from "../point.ts";
import { TagArray } from "../tag_array.ts";
import { MAX_NUMBER_BYTES, putTime } from "./digits.ts";
import { escapeName, type Name, type NameTable } from "./names.ts";
import { nextStamp } from "./stamp.ts";

/** How values are read and written. */
export interface ValueSettings {
  /** Shared by all who write to one destination. */
  table: NameTable;
  lossy?: Lossy | undefined;
  precision?: Precision | undefined;
  /** A record without a time gets one. */
  stamps: boolean;
  /** The longest record. Text that is longer is refused before it is copied. */
  maxBytes: number;
}

/** What a value is written as. A field without a type takes that of its value. */
export type ValueType = FieldType | "tag" | undefined;

const MAX_TIME_MS = Number(MAX_TIME / NANOSECONDS.ms);
/** The largest double below 2^63. */
const MAX_DOUBLE_INT64 = 2n ** 63n - 1024n;

/** Writes single values exactly as a dialect holds them, or refuses them. */
export class ValueWriter {
  declare readonly out: ByteWriter;
  declare readonly table: NameTable;
  declare readonly dialect: Dialect;
  declare readonly lossy: Lossy | undefined;
  declare readonly precision: Precision | undefined;
  declare readonly stamps: boolean;
  declare readonly maxBytes: number;
  /** Milliseconds in a `number` of time; 0 if its unit is finer. */
  readonly #unitMs: number;

  constructor(out: ByteWriter, settings: ValueSettings) {
    this.out = out;
    this.table = settings.table;
    this.dialect = settings.table.dialect;
    this.lossy = settings.lossy;
    this.precision = settings.precision;
    this.stamps = settings.stamps;
    this.maxBytes = settings.maxBytes;
    this.#unitMs = Number(NANOSECONDS[this.precision ?? "ms"] / NANOSECONDS.ms);
  }

  /** Writes any value of the key `name`. */
  value(name: Name, type: ValueType, value: unknown): void {
    if (type === "tag") this.#tag(name, value);
    else this.#field(name, type ?? typeOf(value), value);
  }

  /** Writes the time, which ends a line. */
  time(value: unknown): void {
    const { out } = this;
    let ms = 0;
    let ns = 0;
    if (typeof value === "number") {
      if (Number.isInteger(value)) ms = value * this.#unitMs;
    } else if (value === undefined || value === null) {
      if (!this.stamps) return out.byte(0x0a);
      ({ ms, ns } = nextStamp());
    } else if (typeof value === "bigint" && (this.precision ?? "ns") === "ns") {
      ms = Number(value / NANOSECONDS.ms);
      ns = Number(value % NANOSECONDS.ms);
    } else if (isDate(value) && !(value as NanoTime).getNanoTime) ms = +value;
    else if (typeof value === "string") {
      const iso = parseIsoParts(value);
      if (iso?.hasZone) ({ ms, extraNs: ns } = iso);
    }
    if (!(ms > 0 && ms < MAX_TIME_MS)) return this.#plainTime(value);
    out.reserve(MAX_NUMBER_BYTES);
    out.data[out.length] = 0x20;
    const end = putTime(out.view, out.length + 1, ms, ns);
    out.data[end] = 0x0a;
    out.length = end + 1;
  }

  /** `text`, if a record can hold it. */
  #holdable(place: string, text: string): string {
    if (text.length > this.maxBytes) {
      refuse(place, text, `a record holds at most ${this.maxBytes} bytes. Shorten it`, "too-large");
    }
    checkUnicode(this, place, text);
    return text;
  }

  #withoutNewlines(place: string, text: string): string {
    if (!text.includes("\n")) return text;
    coerceOrRefuse(this, place, text, `${this.dialect.name} cannot hold a newline there`);
    return text.replaceAll("\n", "\\n");
  }

  #tag({ place }: Name, value: unknown): void {
    if (value instanceof TagArray) {
      this.table.seen.tagArrays = true;
      return this.out.utf8(value.format((each) => this.#tagText(place, each)));
    }
    if (!typeOf(value) || typeof value === "object") {
      refuse(place, value, "give a string, number, bigint or boolean");
    }
    this.out.utf8(this.#tagText(place, String(value)));
  }

  /** A tag's value as it stands in a line. */
  #tagText(place: string, value: string): string {
    const { name, trailingBackslash, doubledBackslashes } = this.dialect;
    const text = this.#withoutNewlines(place, this.#holdable(place, value));
    if (text.endsWith("\\") && !trailingBackslash) {
      refuse(place, text, `in ${name} it cannot end in a backslash. Remove it`);
    }
    if (text.includes("[")) this.table.seen.brackets = true;
    return escapeName(text, "tag", doubledBackslashes);
  }

  #field(name: Name, type: FieldType | undefined, given: unknown): void {
    const { out } = this;
    const value = plainValue(given);
    if (type === "string" && typeof value === "string") {
      let text = this.#holdable(name.place, value);
      if (!this.dialect.newlinesInStrings) text = this.#withoutNewlines(name.place, text);
      out.utf8(`"${text.replace(/["\\]/g, "\\$&")}"`);
    } else if (type === "boolean" && typeof value === "boolean") {
      out.ascii(value ? "true" : "false");
    } else if (type === undefined) {
      refuse(name.place, given, "give a string, number, bigint or boolean");
    } else if (
      type === "string" || type === "boolean" ||
      (typeof value !== "number" && typeof value !== "bigint")
    ) {
      refuse(
        name.place,
        given,
        `the field's type is ${type}. Convert the value, or change the schema`,
      );
    } else if (type === "float") this.#plainFloat(name, value);
    else this.#plainInteger(name, type === "unsigned", value);
  }

  #plainFloat({ place }: Name, given: number | bigint): void {
    const value = Number(given);
    if (!isFinite(value)) {
      refuse(place, given, "a float must be finite. Give null to leave the field out");
    }
    if (typeof given === "bigint" && BigInt(value) !== given) {
      coerceOrRefuse(this, place, given, "a float cannot hold all its digits");
    }
    const size = Math.abs(value);
    const hasExponent = (size < 1e-6 && size > 0) || size >= 1e21;
    this.out.ascii(
      hasExponent && !this.dialect.shortExponents ? value.toExponential(16) : String(value),
    );
  }

  #plainInteger(name: Name, unsigned: boolean, given: number | bigint): void {
    const { place } = name;
    const { dialect } = this;
    if (typeof given === "number" && !Number.isInteger(given)) {
      if (!isFinite(given)) {
        refuse(place, given, "an integer must be finite. Give null to leave the field out");
      }
      coerceOrRefuse(this, place, given, "it is not a whole number");
    }
    checkExactInteger(this, place, given);
    let value = typeof given === "number" ? BigInt(Math.round(given)) : given;
    const marked = unsigned && dialect.unsigned;
    const least = unsigned ? 0n : MIN_INT64;
    const signed = dialect.wideIntegers ? MAX_INT64 : MAX_DOUBLE_INT64;
    const most = marked ? MAX_UINT64 : signed;
    if (value < least || value > most) {
      coerceOrRefuse(this, place, given, `${dialect.name} holds ${least} to ${most} there`);
      value = value < least ? least : most;
    } else if (!dialect.wideIntegers && BigInt(Number(value)) !== value) {
      value = BigInt(Number(value));
      coerceOrRefuse(this, place, given, `${dialect.name} would store ${value}`);
    }
    this.out.ascii(`${value}${marked ? "u" : "i"}`);
  }

  #plainTime(value: unknown): void {
    const ns = toNanoseconds(value, this);
    const { name, minTime } = this.dialect;
    if (ns < minTime || ns > MAX_TIME) {
      refuse(
        TIME,
        nanosecondsOf(value) ?? value,
        `${name} holds times from ${minTime ? 1677 : 1970} to 2262. ` +
          (ns < 0n ? "Leave the record out" : "If it is in another unit, set precision"),
      );
    }
    this.out.ascii(` ${ns}\n`);
  }
}
