import { ByteWriter } from "./bytes.ts";
import { crc32 } from "./crc32.ts";
import { deflate } from "./deflate.ts";
import { readAll } from "./streams.ts";

type Bytes = Uint8Array<ArrayBuffer>;

/** Below this, the tables that `deflate` writes would be much of its output. */
const LEAST_BYTES = 16 << 10;
/** Above this, `deflate` would keep the event loop waiting. The runtime may use a thread. */
const MOST_BYTES = 4 << 20;

/** The magic number, the method, and no name, time or system. */
const HEADER = Uint8Array.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff);

/**
 * Compresses `bytes`. `CompressionStream` has no setting for speed, and takes several times as long
 * as encoding the records did, on every runtime but Bun.
 */
export function gzip(bytes: Bytes): Bytes | Promise<Bytes> {
  const isBun = globalThis.navigator?.userAgent?.startsWith("Bun/");
  const isUsual = bytes.length >= LEAST_BYTES && bytes.length <= MOST_BYTES;
  return isUsual && !isBun ? quickGzip(bytes) : plainGzip(bytes);
}

export function quickGzip(bytes: Uint8Array): Bytes {
  const out = new ByteWriter();
  out.bytes(HEADER);
  deflate(bytes, out);
  out.reserve(8);
  out.view.setInt32(out.length, crc32(bytes), true);
  out.view.setInt32(out.length + 4, bytes.length, true);
  return out.data.subarray(0, out.length + 8);
}

/** Compresses in one write: many small ones are slower, and come out larger. */
export async function plainGzip(bytes: Bytes): Promise<Bytes> {
  const { readable, writable } = new CompressionStream("gzip");
  const writer = writable.getWriter();
  const [packed] = await Promise.all([readAll(readable), writer.write(bytes), writer.close()]);
  return packed;
}
