import { type Clock, inTime } from "../base/async/clock.ts";
import { concat, viewOf } from "../base/bytes.ts";
import { show } from "../base/messages.ts";
import { HttpError, OverLimit, tooLarge } from "./answers.ts";
import type { Share } from "./budget.ts";

type Bytes = Uint8Array<ArrayBuffer>;

/** So much gzip inflates to 8 MiB at most, which bounds what one step can take. */
const SLICE_BYTES = 8192;
/** A body up to this length is read in one call, which runtimes do much faster than a stream. */
const SMALL_BODY_BYTES = 64 << 10;

/** The limits on one body. */
export interface BodyLimits {
  readonly maxBodyBytes: number;
  readonly bodyTimeoutMs: number;
  readonly clock: Clock;
  /** An encoding that the caller undoes itself. */
  readonly ownEncoding?: string | undefined;
}

/** The whole body, inflated, and charged to `share`. Every failure is an `HttpError`. */
export async function readBody(request: Request, share: Share, limits: BodyLimits): Promise<Bytes> {
  const { maxBodyBytes, bodyTimeoutMs, clock, ownEncoding } = limits;
  const encoding = request.headers.get("content-encoding")?.trim().toLowerCase() || "identity";
  if (!["identity", "gzip", "x-gzip", ownEncoding].includes(encoding)) {
    throw new HttpError(415, `Cannot read the encoding ${show(encoding)}: send gzip, or none`);
  }
  const declared = Number(request.headers.get("content-length"));
  const sent = new Collector(share, maxBodyBytes);
  if (declared > maxBodyBytes) throw tooLarge(maxBodyBytes);
  const reading = declared > 0 && declared <= SMALL_BODY_BYTES
    ? sent.readWhole(request)
    : sent.read(request.body);
  const inTimeBody = await inTime(clock, bodyTimeoutMs, reading).catch(
    orElse("The body is cut short. Send the request again"),
  );
  if (!inTimeBody) {
    sent.cancel();
    // On a 408, two of Telegraf's outputs would drop their batch.
    const message = `The body did not arrive within ${bodyTimeoutMs} ms. Send the request again`;
    throw new OverLimit("bodyTimeoutMs", 503, message, { "retry-after": "1", connection: "close" });
  }
  const [body] = inTimeBody;
  if (body.length < declared) {
    throw new HttpError(400, "The body is cut short. Send the request again");
  }
  if (!encoding.endsWith("gzip") || body.length === 0) return body;
  const inflated = await inflate(body, new Collector(share, maxBodyBytes))
    .catch(
      orElse(
        "The body is not one whole gzip stream. Compress it once, or send it without Content-Encoding",
      ),
    );
  share.release(body.length);
  return inflated;
}

/** Passes an `HttpError` on, and turns any other error into a 400. */
function orElse(message: string): (error: unknown) => never {
  return (error) => {
    throw error instanceof HttpError ? error : new HttpError(400, message);
  };
}

/** Gathers bytes up to a limit, and charges each to a share. */
class Collector {
  readonly #share: Share;
  readonly #maxBytes: number;
  #reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  #length = 0;
  #charged = 0;
  #isCancelled = false;

  constructor(share: Share, maxBytes: number) {
    this.#share = share;
    this.#maxBytes = maxBytes;
  }

  /** Charges for `bytes` at once, so that no work is spent on a body that cannot be kept. */
  expect(bytes: number): void {
    const more = Math.min(bytes, this.#maxBytes) - this.#charged;
    if (more <= 0) return;
    this.#share.take(more);
    this.#charged += more;
  }

  async readWhole(request: Request): Promise<Bytes> {
    const bytes = new Uint8Array(await request.arrayBuffer());
    this.#count(bytes);
    return bytes;
  }

  async read(stream: ReadableStream<Uint8Array> | null): Promise<Bytes> {
    const chunks: Uint8Array[] = [];
    if (!stream) return concat(chunks);
    const reader = stream.getReader();
    this.#reader = reader;
    try {
      for (let next = await reader.read(); !next.done; next = await reader.read()) {
        this.#count(next.value);
        chunks.push(next.value);
      }
    } catch (error) {
      this.cancel();
      throw error;
    }
    return concat(chunks);
  }

  cancel(): void {
    this.#isCancelled = true;
    this.#reader?.cancel().catch(() => {});
  }

  #count({ length }: Uint8Array): void {
    // The share of a request that has been answered is closed.
    if (this.#isCancelled) return;
    this.#length += length;
    if (this.#length > this.#maxBytes) throw tooLarge(this.#maxBytes);
    this.expect(this.#length);
  }
}

async function inflate(packed: Bytes, into: Collector): Promise<Bytes> {
  // gzip ends with the inflated length. It is only a hint, since a client may lie.
  if (packed.length >= 4) into.expect(viewOf(packed).getUint32(packed.length - 4, true));
  const { readable, writable } = new DecompressionStream("gzip");
  const writer = writable.getWriter();
  let hasEnded = false;
  async function write(): Promise<void> {
    for (let at = 0; at < packed.length && !hasEnded; at += SLICE_BYTES) {
      await writer.write(packed.subarray(at, at + SLICE_BYTES));
    }
    await writer.close();
  }
  // What goes wrong in writing shows in reading.
  write().catch(() => {});
  try {
    return await into.read(readable);
  } finally {
    hasEnded = true;
  }
}
