import type { Rejection } from "../base/codec.ts";
import {
  BOOLEAN,
  checkOptions,
  FUNCTION,
  integer,
  isObject,
  milliseconds,
  OBJECT,
  oneOf,
  orInfinity,
  required,
  rule,
  type Rules,
  SECRET,
  TEXT,
} from "../base/options.ts";
import type { KvStore } from "../checkpoint/kv_store.ts";
import type { DeliveryError } from "./error.ts";
import type { SinkEvent } from "./events.ts";

/** The bounds of adaptive sizing. */
export interface AdaptiveOptions {
  /** Defaults to a tenth of `batchSize`. */
  minBatchSize?: number | undefined;
  /** Defaults to four times `batchSize`. */
  maxBatchSize?: number | undefined;
  /** Above this latency the load is cut. Defaults to a sixth of the timeout. */
  targetLatencyMs?: number | undefined;
}

/** How a stream of `T` keeps its place, which is a `P`. */
export interface CheckpointOptions<T, P = unknown> {
  /** Where the position and held batches are kept. */
  store: KvStore;
  /** Names the checkpoint. A second writer with this id takes over. */
  id: string;
  /** The time between commits. Defaults to 1000. */
  intervalMs?: number | undefined;
  /** The most bytes of records to hold. Defaults to 1 GiB; 0 holds none. */
  maxStoredBytes?: number | undefined;
  /** A record's place in its source: any JSON value, or a `bigint`. */
  position?: ((record: T) => P) | undefined;
  /** Runs, and is awaited, once a new position is durable. */
  onCommit?(position: P): unknown;
}

/** The open batch, as `shouldFlush` sees it. */
export interface OpenBatch<T> {
  /** How many records it has. */
  points: number;
  /** Their size before compression. */
  bytes: number;
  /** How long its first record has waited. */
  ageMs: number;
  /** The record that was just added, unless it came as text or bytes. */
  record: T | undefined;
}

/** The options that every sink has. `docs/options.md` has their defaults. */
export interface DeliveryOptions<T, P = unknown> {
  /** The server, or several nodes of it. */
  url?: string | URL | readonly (string | URL)[] | undefined;
  /** For Basic authentication. */
  username?: string | undefined;
  /** For Basic authentication. */
  password?: string | undefined;
  /** Extra headers for every request. */
  headers?: Readonly<Record<string, string>> | undefined;
  /** Takes the place of the global `fetch`. */
  fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined;
  /** Ends the sink at once. What is pending is held, or handed back. */
  signal?: AbortSignal | undefined;
  /** How request bodies are compressed. */
  compression?: "gzip" | "none" | undefined;
  /**
   * Compresses a request body to gzip. `(body) => gzipSync(body, { level: 1 })` from `node:zlib`
   * is faster than the default on Deno and Node, and its output is larger.
   *
   * @default CompressionStream
   */
  gzip?: ((body: Uint8Array) => Uint8Array | Promise<Uint8Array>) | undefined;
  /** Records in a request, to start with. */
  batchSize?: number | undefined;
  /** Tunes the batch size and the requests in flight. */
  adaptive?: boolean | AdaptiveOptions | undefined;
  /** The longest that a batch stays open. */
  flushIntervalMs?: number | undefined;
  /** The most bytes in a request, before compression. */
  maxBatchBytes?: number | undefined;
  /** A larger record is handed back. */
  maxRecordBytes?: number | undefined;
  /** With this many records pending, `write` waits. */
  maxBufferedRecords?: number | undefined;
  /** With this many bytes pending, `write` waits. */
  maxBufferedBytes?: number | undefined;
  /** The most requests at a time. */
  maxInFlight?: number | undefined;
  /** How often a batch is sent again, on each node. */
  maxRetries?: number | undefined;
  /**
   * How long a batch may keep failing, in milliseconds. It may be `Infinity`. If it is set and
   * `maxRetries` is not, it is the only limit.
   *
   * @default 300000 for a pipe whose sink has written a batch, if no retry option is set
   */
  maxRetryTimeMs?: number | undefined;
  /**
   * `close` settles within this many milliseconds. What is left by then is held or handed back.
   *
   * @default no limit
   */
  closeTimeoutMs?: number | undefined;
  /** The longest wait for an answer. */
  requestTimeoutMs?: number | undefined;
  /** The longest wait for the ping that admits a node. */
  connectionTimeoutMs?: number | undefined;
  /** The first wait after a failure. It doubles, with jitter. */
  retryDelayMs?: number | undefined;
  /** The longest wait after a failure, unless the server asks for more. */
  maxRetryDelayMs?: number | undefined;
  /** Gets each record that is at fault, and is awaited. */
  onReject?: ((rejection: Rejection<T>) => unknown) | undefined;
  /**
   * Gets the records from `add` that were not delivered, in groups, and the bad ones that no
   * `onReject` took. `add` needs it. If it throws, `close` rejects with those records.
   */
  onError?: ((error: DeliveryError) => unknown) | undefined;
  /** Gets what the sink does. What it throws is ignored. */
  onEvent?: ((event: SinkEvent) => unknown) | undefined;
  /** Is asked after each record whether to close the batch. */
  shouldFlush?: ((batch: OpenBatch<T>) => boolean) | undefined;
  /** Keeps the position, and holds batches through outages and crashes. */
  checkpoint?: CheckpointOptions<T, P> | undefined;
}

/** No buffer can be much larger on every runtime. */
const MAX_BYTES = 1 << 30;

export const DELIVERY_RULES: Rules<DeliveryOptions<never>> = {
  url: {
    ...rule(
      "a URL, or an array of them that is not empty",
      (v) =>
        [v].flat().length > 0 &&
        [v].flat().every((url) => TEXT.test(url) || url instanceof URL),
    ),
    secret: true,
  },
  username: SECRET,
  password: SECRET,
  headers: {
    ...rule(
      "a plain object of valid HTTP headers",
      (v) =>
        isObject(v) && !(v instanceof Headers) &&
        Object.entries(v).every(([name, value]) =>
          /^[\w!#$%&'*+.^`|~-]+$/.test(name) && typeof value === "string" &&
          /^[\t -~]*$/.test(value)
        ),
    ),
    secret: true,
  },
  fetch: FUNCTION,
  signal: rule("an AbortSignal", (v) => isObject(v) && "aborted" in v),
  compression: oneOf("gzip", "none"),
  gzip: FUNCTION,
  batchSize: integer(1),
  adaptive: rule("true, false or an object", (v) => BOOLEAN.test(v) || isObject(v)),
  flushIntervalMs: milliseconds(0),
  maxBatchBytes: integer(1, MAX_BYTES),
  maxRecordBytes: integer(1, MAX_BYTES),
  maxBufferedRecords: integer(1),
  maxBufferedBytes: integer(1),
  maxInFlight: integer(1, 1000),
  maxRetries: orInfinity(integer(0)),
  maxRetryTimeMs: orInfinity(milliseconds(0)),
  closeTimeoutMs: milliseconds(0),
  requestTimeoutMs: milliseconds(1),
  connectionTimeoutMs: milliseconds(1),
  retryDelayMs: milliseconds(0),
  maxRetryDelayMs: milliseconds(0),
  onReject: FUNCTION,
  onError: FUNCTION,
  onEvent: FUNCTION,
  shouldFlush: FUNCTION,
  checkpoint: OBJECT,
};

export const ADAPTIVE_RULES: Rules<AdaptiveOptions> = {
  minBatchSize: integer(1),
  maxBatchSize: integer(1),
  targetLatencyMs: milliseconds(1),
};

const STORE_METHODS = ["get", "set", "delete", "list", "compareAndSet"];

const CHECKPOINT_RULES: Rules<CheckpointOptions<never>> = {
  store: {
    ...required(rule(
      `a KvStore: ${STORE_METHODS.join(", ")}, and no maxValueBytes below 256`,
      (v) =>
        isObject(v) && STORE_METHODS.every((m) => FUNCTION.test(v[m])) &&
        integer(256).test(v.maxValueBytes ?? 256),
    )),
    secret: true,
  },
  id: required(rule(
    "a string of 1 to 100 characters",
    (v) => TEXT.test(v) && `${v}`.length <= 100 && `${v}`.isWellFormed(),
  )),
  intervalMs: milliseconds(1),
  maxStoredBytes: integer(0),
  position: FUNCTION,
  onCommit: FUNCTION,
};

/** Checks the options that are objects of options. */
export function checkNested({ adaptive, checkpoint }: DeliveryOptions<never>): void {
  if (isObject(adaptive)) checkOptions(adaptive, ADAPTIVE_RULES, "adaptive.");
  if (checkpoint) checkOptions(checkpoint, CHECKPOINT_RULES, "checkpoint.");
}
