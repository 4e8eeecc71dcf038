// The stored format, which docs/checkpoint-format.md describes.

import type { Batch } from "../base/batch.ts";
import { ByteWriter, toBytes, toText, viewOf } from "../base/bytes.ts";
import { crc32 } from "../base/crc32.ts";
import { isPlain } from "../base/kinds.ts";
import { show } from "../base/messages.ts";
import { CheckpointError } from "./error.ts";
import type { Run } from "./runs.ts";

/** What a checkpoint is, apart from its held batches. */
export interface Manifest {
  destination: string;
  /** Rises each time that a writer takes over. */
  epoch: number;
  /** Rises with each commit, so no two manifests are the same bytes. */
  commit: number;
  /** The number of the next entry. */
  next: number;
  /** The entries that are held, oldest first. */
  held: Run[];
  records: number;
  bytes: number;
  /** As `encodePosition` gives it. */
  position?: string | undefined;
}

/** "OGSK", as a little-endian word. */
const MAGIC = 0x4b53474f;
const VERSION = 1;
/** The magic, the checksum and the version. */
export const FRAME_BYTES = 12;

/** The checksum covers the key too, so a value that is stored under another key fails it. */
function checksum(key: string, value: Uint8Array): number {
  return crc32(value.subarray(8), crc32(toBytes(key)));
}

/** The error for a key that is not as it was written. */
export function damaged(key: string, what: string): CheckpointError {
  return new CheckpointError(
    "damaged",
    `Checkpoint key "${key}" ${what}. Nothing was deleted: restore the store ` +
      "from a backup, or use a new checkpoint id and replay the source",
  );
}

/** `payload` as it is stored under `key`. */
export function frame(key: string, payload: Uint8Array): Uint8Array {
  const value = new Uint8Array(FRAME_BYTES + payload.length);
  const view = viewOf(value);
  view.setUint32(0, MAGIC, true);
  view.setUint32(8, VERSION, true);
  value.set(payload, FRAME_BYTES);
  view.setInt32(4, checksum(key, value), true);
  return value;
}

/** The payload of the value under `key`, once it is checked. */
export function unframe(key: string, value: Uint8Array): Uint8Array {
  const view = viewOf(value);
  if (value.length < FRAME_BYTES || view.getUint32(0, true) !== MAGIC) {
    throw damaged(key, "is not in this library's format");
  }
  const version = view.getUint32(8, true);
  if (version > VERSION) {
    throw new CheckpointError(
      "newer",
      `Checkpoint key "${key}" says format version ${version}, and this ` +
        `release reads ${VERSION}. Nothing was deleted: upgrade opengemini-sink`,
    );
  }
  if (view.getInt32(4, true) !== checksum(key, value)) {
    throw damaged(key, "fails its checksum");
  }
  return value.subarray(FRAME_BYTES);
}

/** The manifest in the value under `key`. */
export function decodeManifest(key: string, value: Uint8Array): Manifest {
  return JSON.parse(toText(unframe(key, value)));
}

/** An entry: its whole length, a JSON header, then each batch. */
export function encodeEntry(batches: readonly Batch[]): Uint8Array {
  const header = toBytes(JSON.stringify(
    batches.map(({ id, layout, ends }) => ({ id, layout, count: ends.length })),
  ));
  const out = new ByteWriter();
  const word = (value: number): void => {
    out.reserve(4);
    out.view.setUint32(out.length, value, true);
    out.length += 4;
  };
  word(0);
  word(header.length);
  out.bytes(header);
  for (const { ends, bytes } of batches) {
    ends.forEach(word);
    out.bytes(bytes);
  }
  out.view.setUint32(0, out.length, true);
  return out.data.subarray(0, out.length);
}

/** The length of the entry that starts with `head`. */
export function entryLength(head: Uint8Array): number {
  return viewOf(head).getUint32(0, true);
}

export function decodeEntry(entry: Uint8Array<ArrayBuffer>): Batch[] {
  const view = viewOf(entry);
  let at = 8 + view.getUint32(4, true);
  const headers: { id: string; layout: string; count: number }[] = JSON.parse(
    toText(entry.subarray(8, at)),
  );
  return headers.map(({ id, layout, count }) => {
    const ends = new Uint32Array(count)
      .map((_, i) => view.getUint32(at + i * 4, true));
    at += count * 4;
    const bytes = entry.subarray(at, at + ends[count - 1]);
    at += bytes.length;
    return { id, layout, ends, bytes };
  });
}

/** A position as JSON, in which a `bigint` at any depth keeps its type. */
export function encodePosition(position: unknown): string {
  return JSON.stringify(position, function (this: Record<string, unknown>, key) {
    const value = this[key];
    if (typeof value === "bigint") return `n${value}`;
    if (typeof value === "string") return `s${value}`;
    if (
      isPlain(value) || Array.isArray(value) || value === null ||
      typeof value === "boolean" || Number.isFinite(value) ||
      (value === undefined && key !== "" && !Array.isArray(this))
    ) return value;
    throw new TypeError(
      `"checkpoint.position" gave ${show(value)}: give a JSON value or a bigint`,
    );
  });
}

export function decodePosition(text: string | undefined): unknown {
  return text && JSON.parse(text, (_, value: unknown) => {
    if (typeof value !== "string") return value;
    return value[0] === "n" ? BigInt(value.slice(1)) : value.slice(1);
  });
}
