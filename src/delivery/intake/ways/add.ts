import { type Clock, Timer } from "../../../base/async/clock.ts";
import { anyOf, Notifier, until } from "../../../base/async/notifier.ts";
import type { Codec, Rejection } from "../../../base/codec.ts";
import { toJson } from "../../../base/messages.ts";
import type { Callbacks } from "../../callbacks.ts";
import { closedError, KnownCause } from "../../causes.ts";
import type { Destination } from "../../destination.ts";
import type { Limits } from "../../limits.ts";
import type { Ledger } from "../../queue/ledger.ts";
import type { Status } from "../../status.ts";
import type { Preparer } from "../../transport/preparer.ts";
import type { Backpressure } from "../backpressure.ts";
import type { Batcher } from "../batcher.ts";
import { Feed, type FeedOwner } from "../feed.ts";
import type { Gate } from "../gate.ts";
import { itemsOf } from "../items.ts";
import type { Submitters, WayIn } from "../submitters.ts";
import type { ErrorReporter } from "./error_reporter.ts";

/** What `add` works with. */
export interface AddParts {
  readonly destination: Pick<Destination, "codec" | "preview">;
  readonly limits: Limits;
  readonly clock: Clock;
  readonly status: Status;
  readonly callbacks: Pick<Callbacks, "hasOnError">;
  readonly ledger: Pick<Ledger, "receive">;
  readonly backpressure: Pick<Backpressure, "whyFull">;
  readonly submitters: Submitters;
  readonly batcher: Pick<Batcher, "out" | "isEncoding">;
  readonly preparer: Preparer;
  readonly gate: Gate;
  readonly reporter: ErrorReporter;
}

/** The way in for a caller who never waits. A record that finds no room goes to `onError`. */
export class AddWay implements WayIn, FeedOwner {
  readonly way = "add";
  readonly withdrawal = undefined;
  readonly mayWait = false;
  readonly changes = anyOf();
  readonly needsUndelivered = true;
  readonly #parts: AddParts;
  readonly #codec: Codec;
  readonly #feed: Feed;
  /** A timer, and not a microtask, so that an `onError` which adds its records again lets I/O happen. */
  readonly #drainTimer: Timer;
  /** Records that came before the destination was prepared, or from a callback during another record. */
  #deferred: unknown[] = [];
  #deferredBytes = 0;
  readonly #drained = new Notifier();
  /** Why the deferred records are being given up, while they are. */
  #abandonCause: unknown;
  /** Records are reported in groups by their cause, so these two are made once. */
  #fullError: Error | undefined;
  #closedError: Error | undefined;
  /** What it is doing with records just now. Late ones have come after the close. */
  #state: "idle" | "writing" | "writing late" = "idle";
  #hasBeenUsed = false;
  #tookAll = true;

  constructor(parts: AddParts) {
    this.#parts = parts;
    this.#codec = parts.destination.codec(parts.batcher.out, "whole records");
    this.#feed = new Feed(parts.gate, this, this.#codec);
    this.#drainTimer = new Timer(parts.clock, () => this.#drainIfReady());
    parts.preparer.changes.subscribe(() => this.#drainIfReady());
    parts.submitters.join(this);
  }

  get isPaused(): boolean {
    return this.#state === "writing late";
  }

  get keepsProcessAlive(): boolean {
    return this.#hasBeenUsed;
  }

  get hasWaitingRecords(): boolean {
    return this.#deferred.length > 0;
  }

  /** Takes a record or an array, and returns whether every record was taken. */
  add(records: unknown): boolean {
    if (!this.#parts.callbacks.hasOnError) {
      throw new TypeError(
        'Option "onError" is missing: "add" needs it, to report what it cannot deliver',
      );
    }
    const { ledger, reporter } = this.#parts;
    this.#hasBeenUsed = true;
    if (reporter.isOverloaded) {
      ledger.receive("undelivered", itemsOf(records).length);
      return false;
    }
    const tookAll = this.#take(records);
    if (this.#state === "idle") reporter.reportIfLarge();
    return tookAll;
  }

  caughtUp(): Promise<void> | undefined {
    this.#drainIfReady();
    if (!this.hasWaitingRecords) return undefined;
    // A callback may defer more records with each drain, so this waits for only the next one.
    const waiting = this.#deferred;
    return until(this.#drained, () => this.#deferred !== waiting);
  }

  abandonWaiting(cause: unknown): void {
    this.#abandonCause = cause;
    this.#drain();
    this.#abandonCause = undefined;
  }

  callbacksReturned(): Promise<void> {
    return this.#parts.reporter.flush();
  }

  countSpan(): void {
    // Nobody waits for the records of one call.
  }

  reject(rejection: Rejection): undefined {
    this.#parts.reporter.reject(rejection);
  }

  rejectGiven(rejection: Rejection): undefined {
    this.#tookAll = false;
    if (!this.#isRepeat(rejection.line)) this.reject(rejection);
  }

  undelivered(texts: () => string[], cause: unknown): void {
    this.#tookAll = false;
    const fresh = texts().filter((text) => !this.#isRepeat(text));
    this.#parts.reporter.report(cause ?? this.#abandonCause ?? this.#whyNoRoom(), fresh);
  }

  #take(records: unknown): boolean {
    const { destination, batcher, preparer, gate } = this.#parts;
    if (this.#state !== "idle" || batcher.isEncoding) return this.#deferNested(records);
    if (gate.isClosed) return this.#write(records, "writing late");
    destination.preview?.(itemsOf(records));
    if (!preparer.isReady) return this.#deferUntilPrepared(records);
    this.#drainIfReady();
    return this.#write(records, "writing");
  }

  /** A callback that adds its records again to a closed sink must not get them back for ever. */
  #isRepeat(text: string): boolean {
    return this.#state === "writing late" && this.#parts.reporter.hasToldLate(text);
  }

  #whyNoRoom(): Error {
    if (this.#state === "writing late") {
      this.#closedError ??= closedError();
      return this.#closedError;
    }
    const message = `The buffer is full. ${this.#parts.backpressure.whyFull}`;
    if (this.#fullError?.message !== message) {
      this.#fullError = new KnownCause("buffer-full", message);
    }
    return this.#fullError;
  }

  #write(records: unknown, state: "writing" | "writing late"): boolean {
    this.#state = state;
    this.#tookAll = true;
    this.#feed.write(records);
    this.#state = "idle";
    return this.#tookAll;
  }

  /** Keeps the records of a callback that runs in the middle of another record. */
  #deferNested(records: unknown): boolean {
    const items = itemsOf(records);
    this.#parts.destination.preview?.(items);
    for (const record of items) this.#defer(record);
    return !this.#parts.gate.isClosed;
  }

  /** Keeps as many records as the buffer has room for, and turns the rest away. */
  #deferUntilPrepared(records: unknown): boolean {
    const { maxBufferedRecords, maxBufferedBytes } = this.#parts.limits;
    const overflow: unknown[] = [];
    for (const record of itemsOf(records)) {
      // The size of a record that cannot be encoded yet is taken to be that of its JSON.
      const bytes = this.#deferredBytes + toJson(record).length;
      if (this.#deferred.length >= maxBufferedRecords || bytes > maxBufferedBytes) {
        overflow.push(record);
        continue;
      }
      this.#deferredBytes = bytes;
      this.#defer(record);
    }
    return overflow.length === 0 || this.#write(overflow, "writing");
  }

  #defer(record: unknown): void {
    this.#deferred.push(this.#codec.snapshot?.(record) ?? record);
    this.#drainTimer.set(0);
    this.#parts.preparer.start();
  }

  #drainIfReady(): void {
    const { status, preparer } = this.#parts;
    const isDue = preparer.isReady || status.isStopped;
    if (this.hasWaitingRecords && isDue && this.#state === "idle") this.#drain();
  }

  /** Encodes the records that wait. Any that still cannot be encoded are handed back. */
  #drain(): void {
    const records = this.#deferred;
    this.#deferred = [];
    this.#deferredBytes = 0;
    this.#drainTimer.clear();
    this.#drained.notify();
    this.#write(records, this.#parts.status.isClosing ? "writing late" : "writing");
  }
}
