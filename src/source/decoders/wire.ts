// Protobuf's wire format, as far as remote write and OTLP need it.

import { concat, toValidText, viewOf } from "../../base/bytes.ts";
import { ShortTexts } from "./short_texts.ts";

/** The input is not in the format that it should have. The message says how. */
export class Malformed extends Error {}

/** The wire types. */
export const VARINT = 0;
export const FIXED_64 = 1;
export const DELIMITED = 2;
const FIXED_32 = 5;

/** What the tenth and last byte of a varint counts for. */
const MAX_VARINT_FACTOR = 2 ** 63;
/** Up to this many bytes, a loop copies faster than a call does. */
export const MAX_LOOP_BYTES = 24;

/** What stands before a field's value. */
export function keyOf(field: number, wireType: number): number {
  return field * 8 + wireType;
}

/** Reads values from bytes. It throws `Malformed` for any that would pass the end. */
export class WireReader {
  readonly bytes: Uint8Array;
  readonly #view: DataView;
  #at = 0;
  /** The end of the message that is being read. */
  #end: number;
  #texts: ShortTexts | undefined;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
    this.#view = viewOf(bytes);
    this.#end = bytes.length;
  }

  get position(): number {
    return this.#at;
  }

  get isDone(): boolean {
    return this.#at >= this.#end;
  }

  /** Starts on a delimited value. It returns what `leave` needs to go on after it. */
  enter(): number {
    const length = this.varint();
    const outerEnd = this.#end;
    this.#at = this.#advance(length);
    this.#end = this.#at + length;
    return outerEnd;
  }

  leave(outerEnd: number): void {
    this.#at = this.#end;
    this.#end = outerEnd;
  }

  /** Goes back to a `position` within the same message. */
  rewind(position: number): void {
    this.#at = position;
  }

  /** An unsigned varint. It is exact up to 2^53. */
  varint(): number {
    const first = this.bytes[this.#advance(1)];
    return first < 0x80 ? first : this.#longVarint(first);
  }

  #longVarint(first: number): number {
    let value = first & 0x7f;
    for (let factor = 128; factor <= MAX_VARINT_FACTOR; factor *= 128) {
      const byte = this.bytes[this.#advance(1)];
      value += (byte & 0x7f) * factor;
      if (byte < 0x80) return value;
    }
    throw new Malformed("a number has over ten bytes");
  }

  /** A varint as a signed integer of 64 bits. It is a `bigint` only if a number would not do. */
  int64(): number | bigint {
    const start = this.#at;
    const value = this.varint();
    if (Number.isSafeInteger(value)) return value;
    const bits = this.bytes.subarray(start, this.#at)
      .reduceRight((sum, byte) => sum << 7n | BigInt(byte & 0x7f), 0n);
    return BigInt.asIntN(64, bits);
  }

  littleEndian(size: number): number {
    const start = this.#advance(size);
    let value = 0;
    for (let at = start + size - 1; at >= start; at--) value = value * 256 + this.bytes[at];
    return value;
  }

  fixed64(): bigint {
    return this.#view.getBigUint64(this.#advance(8), true);
  }

  double(): number {
    return this.#view.getFloat64(this.#advance(8), true);
  }

  take(length: number): Uint8Array {
    const start = this.#advance(length);
    return this.bytes.subarray(start, start + length);
  }

  /** Takes `length` bytes, and puts them into `out` from `at` on. */
  copyTo(out: Uint8Array, at: number, length: number): void {
    if (length > MAX_LOOP_BYTES) return out.set(this.take(length), at);
    const start = this.#advance(length);
    for (let i = 0; i < length; i++) out[at + i] = this.bytes[start + i];
  }

  /** Passes a delimited value, and returns where it starts. It ends at `position`. */
  span(): number {
    return this.#advance(this.varint());
  }

  string(): string {
    const start = this.span();
    this.#texts ??= new ShortTexts(this.bytes);
    const text = this.#texts.at(start, this.#at) ??
      toValidText(this.bytes.subarray(start, this.#at));
    if (text === undefined) throw new Malformed("a string is not UTF-8");
    return text;
  }

  /** Passes the value of a field that is not needed. */
  skip(key: number): void {
    const wireType = key % 8;
    if (key < 8) throw new Malformed("a field has the number 0");
    if (wireType === VARINT) this.varint();
    else if (wireType === FIXED_64) this.#advance(8);
    else if (wireType === DELIMITED) this.span();
    else if (wireType === FIXED_32) this.#advance(4);
    else throw new Malformed(`a field has the wire type ${wireType}`);
  }

  /** Moves on by `length`, and returns where it was. */
  #advance(length: number): number {
    const start = this.#at;
    if (length > this.#end - start) throw new Malformed("it ends inside a value");
    this.#at = start + length;
    return start;
  }
}

/** A field of an answer, whose value is a count or bytes. */
export function encodeField(field: number, value: number | Uint8Array): Uint8Array<ArrayBuffer> {
  if (typeof value === "number") return concat([varintOf(keyOf(field, VARINT)), varintOf(value)]);
  return concat([varintOf(keyOf(field, DELIMITED)), varintOf(value.length), value]);
}

function varintOf(count: number): Uint8Array {
  const bytes: number[] = [];
  for (; count > 0x7f; count >>>= 7) bytes.push(count & 0x7f | 0x80);
  return Uint8Array.of(...bytes, count);
}
