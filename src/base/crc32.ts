import { viewOf } from "./bytes.ts";

const POLYNOMIAL = 0xedb88320;

/** Entry `256 * k + byte` is the checksum's step for `byte` and `k` zero bytes after it. */
const TABLE = makeTable();

function makeTable(): Int32Array {
  const table = new Int32Array(8 * 256);
  for (let i = 0; i < table.length; i++) {
    let crc = i < 256 ? i : table[i - 256];
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ POLYNOMIAL : crc >>> 1;
    table[i] = crc;
  }
  return table;
}

/** The CRC-32 of `bytes`, as a signed integer. `previous` is the CRC-32 of the bytes before them. */
export function crc32(bytes: Uint8Array, previous = 0): number {
  const view = viewOf(bytes);
  let crc = ~previous;
  let at = 0;
  // Eight bytes a step are several times as fast as one.
  for (; at + 8 <= bytes.length; at += 8) {
    const first = crc ^ view.getInt32(at, true);
    const second = view.getInt32(at + 4, true);
    crc = TABLE[1792 + (first & 255)] ^ TABLE[1536 + ((first >> 8) & 255)] ^
      TABLE[1280 + ((first >> 16) & 255)] ^ TABLE[1024 + (first >>> 24)] ^
      TABLE[768 + (second & 255)] ^ TABLE[512 + ((second >> 8) & 255)] ^
      TABLE[256 + ((second >> 16) & 255)] ^ TABLE[second >>> 24];
  }
  for (; at < bytes.length; at++) crc = (crc >>> 8) ^ TABLE[(crc ^ bytes[at]) & 255];
  return ~crc;
}
