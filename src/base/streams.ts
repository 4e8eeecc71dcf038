import { concat } from "./bytes.ts";

/** Reads `stream` to its end, or to a little past `most` bytes. */
export async function readAll(
  stream: ReadableStream<Uint8Array> | null,
  most = Infinity,
): Promise<Uint8Array<ArrayBuffer>> {
  const chunks: Uint8Array[] = [];
  const reader = stream?.getReader();
  for (let length = 0; reader;) {
    const { done, value } = await reader.read();
    if (done) break;
    chunks.push(value);
    if ((length += value.length) > most) {
      reader.cancel().catch(() => {});
      break;
    }
  }
  return concat(chunks);
}

/** Compresses in one write: many small ones are slower, and come out larger. */
export async function gzip(
  bytes: Uint8Array<ArrayBuffer>,
): Promise<Uint8Array<ArrayBuffer>> {
  const { readable, writable } = new CompressionStream("gzip");
  const writer = writable.getWriter();
  const [packed] = await Promise.all([
    readAll(readable),
    writer.write(bytes),
    writer.close(),
  ]);
  return packed;
}
