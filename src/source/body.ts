import { show } from "../base/messages.ts";
import { readAll } from "../base/async/streams.ts";
import { HttpError } from "./answers.ts";

/** So much gzip inflates to 8 MiB at most, which bounds what one step can take. */
const SLICE_BYTES = 8192;

/** The whole body, inflated. One that is too large, or cut short, is an `HttpError`. */
export async function readBody(request: Request, maxBytes: number): Promise<Uint8Array> {
  const encoding = request.headers.get("content-encoding")?.trim().toLowerCase() || "identity";
  if (!["identity", "gzip", "x-gzip"].includes(encoding)) {
    throw new HttpError(415, `Cannot read the encoding ${show(encoding)}: send gzip, or none`);
  }
  const within = (length: number): void => {
    if (length > maxBytes) {
      throw new HttpError(413, `The body is over ${maxBytes} bytes. Send smaller batches`);
    }
  };
  const declared = Number(request.headers.get("content-length"));
  within(declared);
  const sent = await readAll(request.body, maxBytes).catch(() => undefined);
  within(sent?.length ?? 0);
  if (!sent || sent.length < declared) throw new HttpError(400, "The body is cut short");
  if (encoding === "identity" || sent.length === 0) return sent;
  const body = await inflate(sent, maxBytes).catch(() => {
    throw new HttpError(400, "The body is not one whole gzip stream");
  });
  within(body.length);
  return body;
}

async function inflate(packed: Uint8Array<ArrayBuffer>, maxBytes: number): Promise<Uint8Array> {
  const { readable, writable } = new DecompressionStream("gzip");
  const writer = writable.getWriter();
  let ended = false;
  async function write(): Promise<void> {
    for (let at = 0; at < packed.length && !ended; at += SLICE_BYTES) {
      await writer.write(packed.subarray(at, at + SLICE_BYTES));
    }
    await writer.close();
  }
  // What goes wrong in writing shows in reading.
  write().catch(() => {});
  return await readAll(readable, maxBytes).finally(() => ended = true);
}
