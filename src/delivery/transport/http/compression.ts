import { gzip, isGzip } from "../../../base/gzip.ts";
import { isBytes } from "../../../base/kinds.ts";
import { messageOf } from "../../../base/messages.ts";
import { callOption } from "../../../base/options.ts";
import type { DeliveryOptions } from "../../options.ts";

type Bytes = Uint8Array<ArrayBuffer>;

export type CompressionOptions = Pick<DeliveryOptions<never>, "compression" | "gzip">;

/** Compresses `bytes` as the options say. It gives nothing if they are to be sent as they are. */
export async function compress(
  bytes: Bytes,
  { compression, gzip: custom }: CompressionOptions,
): Promise<Bytes | undefined> {
  if (compression === "none") return undefined;
  if (custom) return await compressWith(custom, bytes);
  try {
    return await gzip(bytes);
  } catch (cause) {
    // Some edge runtimes have a CompressionStream that only throws.
    if (compression === undefined) return undefined;
    throw new TypeError(
      `Option "compression" is "gzip", and this runtime's CompressionStream fails: ${
        messageOf(cause)
      }. ` +
        'Leave the option out, or give a "gzip" function',
      { cause },
    );
  }
}

async function compressWith(
  custom: NonNullable<CompressionOptions["gzip"]>,
  bytes: Bytes,
): Promise<Bytes> {
  const packed = await callOption("gzip", () => custom(bytes));
  if (isBytes(packed) && isGzip(packed)) return packed as Bytes;
  throw new TypeError(
    'The "gzip" function did not return gzip. Return a Uint8Array, as gzipSync does',
  );
}
