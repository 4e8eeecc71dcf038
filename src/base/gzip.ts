import { readAll } from "./async/streams.ts";

type Bytes = Uint8Array<ArrayBuffer>;

/** Compresses `bytes` in a single write. Many small writes are slower and give larger output. */
export async function gzip(bytes: Bytes): Promise<Bytes> {
  const { readable, writable } = new CompressionStream("gzip");
  const writer = writable.getWriter();
  const [packed] = await Promise.all([readAll(readable), writer.write(bytes), writer.close()]);
  return packed;
}

/** Whether `bytes` start with gzip's magic number. */
export function isGzip(bytes: Uint8Array): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b;
}
