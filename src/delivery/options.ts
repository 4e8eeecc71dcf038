import type { Rejection } from "../base/codec.ts";
import { isObject, isUrl } from "../base/kinds.ts";
import {
  BOOLEAN,
  checkOptions,
  defaultsOf,
  FUNCTION,
  integer,
  milliseconds,
  OBJECT,
  oneOf,
  orInfinity,
  required,
  rule,
  type Rules,
  SECRET,
  secret,
  TEXT,
  withDefault,
} from "../base/options.ts";
import type { KvStore } from "../checkpoint/kv_store.ts";
import type { DeliveryError } from "./error.ts";
import type { SinkEvent } from "./events.ts";

/** The bounds of adaptive sizing. */
export interface AdaptiveOptions {
  /**
   * The fewest records in a full batch.
   *
   * @default a tenth of `batchSize`
   */
  minBatchSize?: number | undefined;
  /**
   * The most records in a batch.
   *
   * @default four times `batchSize`
   */
  maxBatchSize?: number | undefined;
  /**
   * If requests take more milliseconds than this, the sink sends less at a time.
   *
   * @default a sixth of `requestTimeoutMs`
   */
  targetLatencyMs?: number | undefined;
}

/** How a stream of `T` keeps its place, which is a `P`. */
export interface CheckpointOptions<T, P = unknown> {
  /** Where the position and held batches are kept. */
  store: KvStore;
  /** Names the checkpoint, in 1 to 100 characters. A second writer with this id takes it over. */
  id: string;
  /**
   * The milliseconds between commits of a new position.
   *
   * @default 1000
   */
  intervalMs?: number | undefined;
  /**
   * The most bytes to hold in the store. With 0, a commit means that the server has the records.
   *
   * @default 1073741824
   */
  maxStoredBytes?: number | undefined;
  /**
   * Returns a record's place in its source: any JSON value, or a `bigint`.
   *
   * @default none, or the offset in a stream of bytes
   */
  position?: ((record: T) => P) | undefined;
  /**
   * Runs, and is awaited, once a new position is durable.
   *
   * @default none
   */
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

/** The options that every sink has. ClickHouse and Pinot have larger default batches. */
export interface DeliveryOptions<T, P = unknown> {
  /**
   * The server's base address, or those of several nodes. It may include `user:password@`.
   *
   * @default "http://localhost:8086"
   */
  url?: string | URL | readonly (string | URL)[] | undefined;
  /**
   * The user for Basic authentication.
   *
   * @default none
   */
  username?: string | undefined;
  /**
   * That user's password.
   *
   * @default none
   */
  password?: string | undefined;
  /**
   * Extra headers for every request, pings included.
   *
   * @default none
   */
  headers?: Readonly<Record<string, string>> | undefined;
  /**
   * Makes the requests.
   *
   * @default the global `fetch`
   */
  fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined;
  /**
   * Ends the sink at once. Pending records are held or undelivered.
   *
   * @default none
   */
  signal?: AbortSignal | undefined;
  /**
   * How request bodies are compressed. Unless it is set, they go uncompressed where
   * `CompressionStream` does not work.
   *
   * @default "gzip"
   */
  compression?: "gzip" | "none" | undefined;
  /**
   * Compresses a request body to gzip. `(body) => gzipSync(body, { level: 1 })` from `node:zlib`
   * is faster than the default on Deno and Node, and its output is larger.
   *
   * @default CompressionStream
   */
  gzip?: ((body: Uint8Array) => Uint8Array | Promise<Uint8Array>) | undefined;
  /**
   * The records in a request. Adaptive sizing starts from this.
   *
   * @default 5000
   */
  batchSize?: number | undefined;
  /**
   * Whether the sink tunes the batch size and the requests in flight, or the bounds for that.
   *
   * @default true
   */
  adaptive?: boolean | AdaptiveOptions | undefined;
  /**
   * The most milliseconds that a record waits for its batch to fill.
   *
   * @default 100
   */
  flushIntervalMs?: number | undefined;
  /**
   * The most bytes in a request, before compression.
   *
   * @default 4194304
   */
  maxBatchBytes?: number | undefined;
  /**
   * A record of more bytes than this is handed back.
   *
   * @default 1048576
   */
  maxRecordBytes?: number | undefined;
  /**
   * With this many records pending, a pipe and `send` wait, and `add` returns false.
   *
   * @default 120000
   */
  maxBufferedRecords?: number | undefined;
  /**
   * The same limit, in bytes.
   *
   * @default 16777216
   */
  maxBufferedBytes?: number | undefined;
  /**
   * The most requests at a time, on all nodes together.
   *
   * @default 4
   */
  maxInFlight?: number | undefined;
  /**
   * The most records to send in a second, on all nodes together. Resends and a draining backlog
   * count too.
   *
   * @default none
   */
  maxRecordsPerSecond?: number | undefined;
  /**
   * How many times a batch is sent again, for each node. It may be `Infinity`. Unless it is set,
   * `add` retries until `close`. With a checkpoint, it counts only for `send` and `close`.
   *
   * @default 3
   */
  maxRetries?: number | undefined;
  /**
   * How many milliseconds a batch may keep failing. It may be `Infinity`. If it is set and
   * `maxRetries` is not, it is the only limit. The default applies only to a pipe whose sink has
   * written a batch, and only if no retry option is set.
   *
   * @default 300000
   */
  maxRetryTimeMs?: number | undefined;
  /**
   * `close` settles within this many milliseconds. What is left by then is held or undelivered.
   *
   * @default none
   */
  closeTimeoutMs?: number | undefined;
  /**
   * The most milliseconds to wait for an answer.
   *
   * @default 30000
   */
  requestTimeoutMs?: number | undefined;
  /**
   * The most milliseconds to wait for the ping that admits a node. The default rises to a longer
   * `requestTimeoutMs`, if that is set.
   *
   * @default 5000
   */
  connectionTimeoutMs?: number | undefined;
  /**
   * The milliseconds to wait after a first failure. The wait doubles each time, and jitter takes up
   * to half off.
   *
   * @default 1000
   */
  retryDelayMs?: number | undefined;
  /**
   * The most milliseconds to wait after a failure, unless `Retry-After` asks for more. After refused
   * credentials, the wait is at least 30 seconds.
   *
   * @default 30000
   */
  maxRetryDelayMs?: number | undefined;
  /**
   * Gets each record that is at fault, and is awaited. Without it, such a record ends a pipe,
   * rejects its `send`, or goes from `add` to `onError`.
   *
   * @default none
   */
  onReject?: ((rejection: Rejection<T>) => unknown) | undefined;
  /**
   * Gets the records from `add` that were not delivered, in groups, and the bad ones that no
   * `onReject` took. `add` needs it. If it throws, `close` rejects with those records.
   *
   * @default none
   */
  onError?: ((error: DeliveryError) => unknown) | undefined;
  /**
   * Gets an event for each flush, retry and failure. What it throws is ignored.
   *
   * @default none
   */
  onEvent?: ((event: SinkEvent) => unknown) | undefined;
  /**
   * Is asked after each piped record whether to close the batch.
   *
   * @default none
   */
  shouldFlush?: ((batch: OpenBatch<T>) => boolean) | undefined;
  /**
   * Keeps the position, and holds batches through outages and crashes.
   *
   * @default none
   */
  checkpoint?: CheckpointOptions<T, P> | undefined;
}

/** The options as the engine sees them, with those that only some destinations have. */
export interface EngineOptions extends DeliveryOptions<never> {
  readonly token?: string | undefined;
  readonly ordered?: boolean | undefined;
}

/** How long a pipe retries by default, once the sink has written something. */
export const PIPE_RETRY_TIME_MS = 300_000;

/** No buffer can be much larger on every runtime. */
const MAX_BYTES = 1 << 30;

function areUrls(value: unknown): boolean {
  const urls = [value].flat();
  return urls.length > 0 && urls.every((url) => TEXT.test(url) || isUrl(url));
}

function areHeaders(value: unknown): boolean {
  const isValid = ([name, text]: [string, unknown]): boolean =>
    /^[\w!#$%&'*+.^`|~-]+$/.test(name) && typeof text === "string" && /^[\t -~]*$/.test(text);
  // The entries of a `Headers` are not its properties.
  return isObject(value) && !(Symbol.iterator in value) && Object.entries(value).every(isValid);
}

export const DELIVERY_RULES = {
  url: secret(rule("a URL, or an array of them that is not empty", areUrls, "text")),
  username: SECRET,
  password: SECRET,
  headers: secret(rule("a plain object of valid HTTP headers", areHeaders)),
  fetch: FUNCTION,
  signal: rule("an AbortSignal", (v) => isObject(v) && "aborted" in v),
  compression: oneOf("gzip", "none"),
  gzip: FUNCTION,
  batchSize: withDefault(integer(1), 5000),
  adaptive: rule("true, false or an object", (v) => BOOLEAN.test(v) || isObject(v), "boolean"),
  flushIntervalMs: withDefault(milliseconds(0), 100),
  maxBatchBytes: withDefault(integer(1, MAX_BYTES), 4 << 20),
  maxRecordBytes: withDefault(integer(1, MAX_BYTES), 1 << 20),
  maxBufferedRecords: withDefault(integer(1), 120_000),
  maxBufferedBytes: withDefault(integer(1), 16 << 20),
  // openGemini locks a user out at the fifth wrong password.
  maxInFlight: withDefault(integer(1, 1000), 4),
  maxRecordsPerSecond: orInfinity(integer(1)),
  maxRetries: withDefault(orInfinity(integer(0)), 3),
  maxRetryTimeMs: orInfinity(milliseconds(0)),
  closeTimeoutMs: milliseconds(0),
  requestTimeoutMs: withDefault(milliseconds(1), 30_000),
  connectionTimeoutMs: withDefault(milliseconds(1), 5000),
  retryDelayMs: withDefault(milliseconds(0), 1000),
  maxRetryDelayMs: withDefault(milliseconds(0), 30_000),
  onReject: FUNCTION,
  onError: FUNCTION,
  onEvent: FUNCTION,
  shouldFlush: FUNCTION,
  checkpoint: OBJECT,
} satisfies Rules<DeliveryOptions<never>>;

export const ADAPTIVE_RULES: Rules<AdaptiveOptions> = {
  minBatchSize: integer(1),
  maxBatchSize: integer(1),
  targetLatencyMs: milliseconds(1),
};

const STORE_METHODS = ["get", "set", "delete", "list", "compareAndSet"];

function isStore(value: unknown): boolean {
  return isObject(value) && STORE_METHODS.every((name) => FUNCTION.test(value[name])) &&
    integer(256).test(value.maxValueBytes ?? 256);
}

function isCheckpointId(value: unknown): boolean {
  return typeof value === "string" && value !== "" && value.length <= 100 && value.isWellFormed();
}

const CHECKPOINT_RULES = {
  store: required(
    secret(rule(`a KvStore: ${STORE_METHODS.join(", ")}, and no maxValueBytes below 256`, isStore)),
  ),
  id: required(rule("a string of 1 to 100 characters", isCheckpointId)),
  intervalMs: withDefault(milliseconds(1), 1000),
  maxStoredBytes: withDefault(integer(0), 2 ** 30),
  position: FUNCTION,
  onCommit: FUNCTION,
} satisfies Rules<CheckpointOptions<never>>;

export const CHECKPOINT_DEFAULTS = defaultsOf(CHECKPOINT_RULES);

/** Checks the options that are objects of options. */
export function checkNested({ adaptive, checkpoint }: DeliveryOptions<never>): void {
  if (isObject(adaptive)) checkOptions(adaptive, ADAPTIVE_RULES, "adaptive.");
  if (checkpoint) checkOptions(checkpoint, CHECKPOINT_RULES, "checkpoint.");
}
