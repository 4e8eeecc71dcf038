// What each ClickHouse type does with a value, in RowBinary.

import { type ByteWriter, viewOf } from "../../base/bytes.ts";
import type { Target } from "../../base/refusal.ts";

/** Writes and reads the values of one type. */
export interface Coder {
  /** Writes `value` exactly, or refuses it. */
  write(value: unknown, place: string, target: Target): void;
  /** Reads a value in a form that JSON carries, and that `write` takes. */
  read(from: Reader): unknown;
}

/** Writes a length or a count, as LEB128. */
export function writeCount(out: ByteWriter, count: number): void {
  for (; count > 0x7f; count >>>= 7) out.byte(count & 0x7f | 0x80);
  out.byte(count);
}

/** Writes an integer of `size` bytes, little-endian. */
export function writeWhole(out: ByteWriter, size: number, whole: bigint | number): void {
  out.reserve(size);
  const { view, length } = out;
  if (typeof whole === "bigint") {
    for (let at = 0; at < size; at += 8) {
      view.setBigInt64(length + at, BigInt.asIntN(64, whole), true);
      whole >>= 64n;
    }
  } else {
    view.setInt32(length, whole, true);
    if (size > 4) view.setInt32(length + 4, Math.floor(whole / 2 ** 32), true);
    if (size > 8) out.data.fill(whole < 0 ? 0xff : 0, length + 8, length + size);
  }
  out.length = length + size;
}

/** Reads back what coders wrote. */
export class Reader {
  readonly #bytes: Uint8Array;
  #at = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  /** How many bytes have been read. */
  get position(): number {
    return this.#at;
  }

  bytes(count: number): Uint8Array {
    const start = this.#at;
    this.#at += count;
    return this.#bytes.subarray(start, this.#at);
  }

  view(count: number): DataView {
    return viewOf(this.bytes(count));
  }

  byte(): number {
    return this.#bytes[this.#at++];
  }

  count(): number {
    const byte = this.byte();
    return byte > 0x7f ? (byte & 0x7f) + 128 * this.count() : byte;
  }

  unsigned(size: number): bigint {
    return this.bytes(size).reduceRight((sum, byte) => sum << 8n | BigInt(byte), 0n);
  }

  signed(size: number): bigint {
    return BigInt.asIntN(size * 8, this.unsigned(size));
  }
}
