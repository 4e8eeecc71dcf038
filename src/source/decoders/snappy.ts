// Snappy's block format: the length of the result, and then literals and copies of earlier bytes.

import { Malformed, MAX_LOOP_BYTES, WireReader } from "./wire.ts";

const LITERAL = 0;
const SHORT_COPY = 1;
const LONG_COPY = 2;
/** A literal's tag holds a length up to this. Above it, the tag says how many bytes the length has. */
const MAX_TAG_LENGTH = 60;
/** No element gives more for its size than a copy of 64 bytes, which takes three. */
const MAX_RATIO = 22;

/** The length that `block` says it has once it is uncompressed. */
export function uncompressedLength(block: Uint8Array): number {
  return new WireReader(block).varint();
}

/** It throws `Malformed`. The caller checks `uncompressedLength` against its own limit first. */
export function uncompress(block: Uint8Array): Uint8Array {
  const from = new WireReader(block);
  const total = from.varint();
  if (total > block.length * MAX_RATIO) {
    throw new Malformed("it is too short for its stated length");
  }
  const out = new Uint8Array(total);
  let at = 0;
  while (!from.isDone) {
    const tag = from.littleEndian(1);
    const length = lengthOf(tag, from);
    if (length > total - at) throw new Malformed("it is longer than its stated length");
    if ((tag & 3) === LITERAL) from.copyTo(out, at, length);
    else copy(out, at, length, offsetOf(tag, from));
    at += length;
  }
  if (at < total) throw new Malformed("it is shorter than its stated length");
  return out;
}

function lengthOf(tag: number, from: WireReader): number {
  const kind = tag & 3;
  if (kind === SHORT_COPY) return (tag >> 2 & 7) + 4;
  const length = (tag >> 2) + 1;
  if (kind !== LITERAL || length <= MAX_TAG_LENGTH) return length;
  return from.littleEndian(length - MAX_TAG_LENGTH) + 1;
}

function offsetOf(tag: number, from: WireReader): number {
  const kind = tag & 3;
  if (kind === SHORT_COPY) return (tag >> 5) * 256 + from.littleEndian(1);
  return from.littleEndian(kind === LONG_COPY ? 2 : 4);
}

/** A copy that overlaps its own result has to go byte by byte. */
function copy(out: Uint8Array, at: number, length: number, offset: number): void {
  if (offset === 0 || offset > at) throw new Malformed("a copy starts outside the bytes before it");
  if (offset >= length && length > MAX_LOOP_BYTES) {
    out.copyWithin(at, at - offset, at - offset + length);
  } else for (let i = at; i < at + length; i++) out[i] = out[i - offset];
}
