import { concat } from "../bytes.ts";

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
