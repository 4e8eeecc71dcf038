import { viewOf } from "./bytes.ts";

/** Entry `256 * k + byte` is the checksum's step for `byte` and `k` zero bytes after it. */
const TABLE = new Int32Array(8 * 256);
for (let i = 0; i < TABLE.length; i++) {
  let crc = i < 256 ? i : TABLE[i - 256];
  for (let bit = 0; bit < 8; bit++) crc = crc >>> 1 ^ -(crc & 1) & 0xedb88320;
  TABLE[i] = crc;
}

/**
 * The CRC-32 of `bytes`, as a signed integer. `previous` is the CRC-32 of the bytes before them.
 * It reads eight bytes at a time.
 */
export function crc32(bytes: Uint8Array, previous = 0): number {
  const view = viewOf(bytes);
  const table = TABLE;
  const { length } = bytes;
  let crc = ~previous;
  let at = 0;
  for (; at + 8 <= length; at += 8) {
    const a = crc ^ view.getInt32(at, true);
    const b = view.getInt32(at + 4, true);
    crc = table[768 + (b & 255)] ^ table[512 + (b >> 8 & 255)] ^
      table[256 + (b >> 16 & 255)] ^ table[b >>> 24] ^
      table[1792 + (a & 255)] ^ table[1536 + (a >> 8 & 255)] ^
      table[1280 + (a >> 16 & 255)] ^ table[1024 + (a >>> 24)];
  }
  for (; at < length; at++) crc = crc >>> 8 ^ table[(crc ^ bytes[at]) & 255];
  return ~crc;
}
