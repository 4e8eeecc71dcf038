import { concat } from "./bytes.ts";

/** Records that go out in one request. It never changes once it is made. */
export interface Batch {
  /** The records, back to back, as their codec wrote them. */
  readonly bytes: Uint8Array<ArrayBuffer>;
  /** Where each record ends in `bytes`. */
  readonly ends: Uint32Array;
  /** Names these very bytes for good, where the server needs that; or "". */
  readonly id: string;
  /** What the destination must know to read the bytes in a later run. */
  readonly layout: string;
}

/** The bytes of one record. */
export function recordAt(
  { bytes, ends }: Pick<Batch, "bytes" | "ends">,
  index: number,
): Uint8Array {
  return bytes.subarray(index === 0 ? 0 : ends[index - 1], ends[index]);
}

/** The numbers from 0 up to, but without, `count`. */
export function range(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}

/** The bytes of every record. */
export function recordsOf(batch: Pick<Batch, "bytes" | "ends">): Uint8Array[] {
  return Array.from(batch.ends, (_, index) => recordAt(batch, index));
}

/** A batch of `records`. */
export function batchOf(
  records: readonly Uint8Array[],
  id: string,
  layout: string,
): Batch {
  const ends = new Uint32Array(records.length);
  let end = 0;
  for (const [index, record] of records.entries()) {
    end += record.length;
    ends[index] = end;
  }
  return { bytes: concat(records), ends, id, layout };
}

/** How many records, and how many bytes. */
export interface Size {
  records: number;
  bytes: number;
}

/** The size of `batches` together. */
export function sizeOf(batches: readonly Batch[]): Size {
  const size = { records: 0, bytes: 0 };
  for (const { bytes, ends } of batches) {
    size.records += ends.length;
    size.bytes += bytes.length;
  }
  return size;
}

/** The first half of `items`, and the second, which is the longer if they differ. */
export function halves<T>(items: readonly T[]): T[][] {
  const middle = items.length >> 1;
  return [items.slice(0, middle), items.slice(middle)];
}

/** The indices of `keys`, with those of equal keys in one group. */
export function groupIndices(keys: readonly string[]): number[][] {
  const groups = new Map<string, number[]>();
  for (const [index, key] of keys.entries()) {
    const group = groups.get(key);
    if (group) group.push(index);
    else groups.set(key, [index]);
  }
  return [...groups.values()];
}
