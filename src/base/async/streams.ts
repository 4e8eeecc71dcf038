import { concat } from "../bytes.ts";

/** Reads `stream` to its end, or to a little past `most` bytes. */
export async function readAll(
  stream: ReadableStream<Uint8Array> | null,
  most = Infinity,
): Promise<Uint8Array<ArrayBuffer>> {
  if (!stream) return new Uint8Array(0);
  const reader = stream.getReader();
  const chunks: Uint8Array[] = [];
  let length = 0;
  while (true) {
    const { done, value } = await reader.read();
    if (done) break;
    chunks.push(value);
    length += value.length;
    if (length > most) {
      reader.cancel().catch(() => {});
      break;
    }
  }
  return concat(chunks);
}
