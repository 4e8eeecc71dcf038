import type { Batch } from "../base/batch.ts";
import type { CodecFactory } from "../base/codec.ts";
import type { PointCodecFactory } from "./submit.ts";
import type { HttpClient } from "./transport/http/client.ts";
import type { TaskRunner } from "./transport/task.ts";
import type { Verdict } from "./transport/verdict.ts";

/** What the engine needs to know of one kind of server. */
export interface Destination {
  /** The kind of server, and where in it records go. A checkpoint keeps it. */
  readonly identity: string;
  /** A path that answers a GET without credentials. */
  readonly pingPath: string;
  /** Sent with every request but the ping. */
  readonly headers: Readonly<Record<string, string>>;
  /**
   * A replay would make duplicates, so each batch gets a lasting id, and with
   * a checkpoint it is stored before it is first sent.
   */
  readonly identifiesBatches?: boolean;
  /** What to keep with each batch, as its `layout`. */
  readonly layout?: string;
  /** Learns from the server what a codec needs, before the first record. */
  prepare?(client: HttpClient): Promise<Verdict>;
  /** Calls `listener` when what `prepare` has learnt may be out of date. */
  onStale?(listener: () => void): void;
  /** Sees the records of `add` before they are encoded, since that caller cannot wait for `prepare`. */
  preview?(records: readonly unknown[]): void;
  /** Appends records to a batch. */
  readonly codec: CodecFactory;
  /** The same for an endpoint's points and lines, if the destination takes those. */
  readonly pointCodec?: PointCodecFactory;
  /** Makes a request of `batch`, and says what the answer means. */
  send(batch: Batch, client: HttpClient): Promise<Verdict>;
  /** How long the server may go on working on `batch` after its request has timed out. */
  longestWriteMs?(batch: Batch): number;
  /** One appended record, as text that a new sink takes. */
  textOf(record: Uint8Array, layout: string): string;
  /** Is called before each request with a batch that an earlier run has held. */
  onInherited?(batch: Batch): void;
  /** Is called for each record that the server has refused. */
  onRefused?(record: Uint8Array): void;
  /** Counts the records that its codecs have moved to a free time, if they do that. */
  readonly nudger?: { readonly moved: number } | undefined;
  /** A hash that is equal for records that overwrite each other. */
  keyOf?(bytes: DataView, start: number, end: number): number;
  /**
   * Is called after each commit, with the latest record that it covers, and may make a request through
   * `transport`. It resolves once that request and every earlier one has ended.
   */
  readonly checkpointRecord?:
    | ((latest: Uint8Array, transport: TaskRunner) => Promise<unknown>)
    | undefined;
}
