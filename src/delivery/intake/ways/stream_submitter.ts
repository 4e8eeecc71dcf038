import { type Clock, Timer } from "../../../base/async/clock.ts";
import { type Changes, Notifier } from "../../../base/async/notifier.ts";
import type { Rejection } from "../../../base/codec.ts";
import type { Callbacks } from "../../callbacks.ts";
import type { Destination } from "../../destination.ts";
import type { Durability } from "../../durability/durability.ts";
import type { Limits } from "../../limits.ts";
import type { EngineOptions } from "../../options.ts";
import type { Status } from "../../status.ts";
import type { Batcher } from "../batcher.ts";
import { Feed, type FeedOwner } from "../feed.ts";
import type { Gate } from "../gate.ts";
import type { Leftovers } from "../leftovers.ts";
import type { SourcePosition } from "../source_position.ts";

/** What the stream's submitter works with. */
export interface StreamSubmitterParts {
  readonly destination: Pick<Destination, "codec">;
  readonly options: Pick<EngineOptions, "shouldFlush">;
  readonly limits: Limits;
  readonly clock: Clock;
  readonly status: Status;
  readonly callbacks: Callbacks;
  readonly position: SourcePosition;
  readonly batcher: Batcher;
  readonly durability: Pick<Durability, "hasStore" | "scheduleCommit">;
  readonly gate: Gate;
  readonly leftovers: Leftovers;
}

/**
 * The submitter of the stream's records. They wait for room until the sink has stopped. A bad one
 * that nobody takes ends the sink, and the sink's error carries those that were not delivered.
 */
export class StreamSubmitter implements FeedOwner {
  readonly way = "stream";
  readonly withdrawal = undefined;
  readonly needsUndelivered = true;
  readonly position: SourcePosition | undefined;
  readonly afterRecord: FeedOwner["afterRecord"];
  readonly #changes = new Notifier();
  readonly changes: Changes = this.#changes;
  readonly #parts: StreamSubmitterParts;
  readonly #feed: Feed;
  /** It is set while the feed keeps back a line. */
  readonly #keptBackTimer: Timer;
  #openSpans = 0;
  /** The latest call of `onReject`, and how many have not returned. They run one at a time. */
  #lastRejection = Promise.resolve(true);
  #openRejections = 0;

  constructor(parts: StreamSubmitterParts) {
    const { destination, options, clock, position, batcher, durability, gate } = parts;
    this.position = durability.hasStore ? position : undefined;
    this.afterRecord = options.shouldFlush && ((record) => this.#askShouldFlush(record));
    this.#parts = parts;
    this.#feed = new Feed(gate, this, destination.codec(batcher.out, "stream"));
    this.#keptBackTimer = new Timer(clock, () => this.#feed.write([]));
  }

  get mayWait(): boolean {
    return !this.#parts.status.isStopped || this.isPaused;
  }

  /** A pipe waits for a slow `onReject`, so that bad records cannot pile up in memory. */
  get isPaused(): boolean {
    return this.#openRejections > 0;
  }

  /** Whether any of its records is neither settled nor held. */
  get hasPending(): boolean {
    return this.#openSpans > 0;
  }

  /** Takes a chunk. It returns a promise only if it has to wait. */
  write(chunk: unknown): Promise<void> | undefined {
    this.#keptBackTimer.clear();
    return this.#feed.write(chunk);
  }

  /** Takes the line that is kept back, if there is one. */
  takeKeptBack(): Promise<void> | undefined {
    return this.#keptBackTimer.isSet ? this.write([]) : undefined;
  }

  /** Takes what is left once the source has ended. */
  finish(): Promise<void> {
    return this.#feed.finish();
  }

  callbacksReturned(): Promise<unknown> {
    return this.#lastRejection;
  }

  countSpan(change: 1 | -1): void {
    this.#openSpans += change;
  }

  /** Gives a bad record to `onReject`. If there is none or it throws, the sink ends. */
  reject(rejection: Rejection): Promise<boolean> {
    const { status, callbacks, leftovers } = this.#parts;
    this.#openRejections++;
    this.#lastRejection = this.#lastRejection.then(async () => {
      try {
        await callbacks.onReject(rejection, "stream");
        return true;
      } catch (cause) {
        status.requestClose({ cause });
        leftovers.addRejected(rejection);
        return false;
      } finally {
        this.#openRejections--;
        this.#changes.notify();
      }
    });
    return this.#lastRejection;
  }

  async rejectGiven(rejection: Rejection): Promise<void> {
    const wasTaken = await this.reject(rejection);
    // The sink is ending, and its position must stay before this record.
    if (!wasTaken) await this.#parts.status.reach("stopped");
  }

  undelivered(texts: () => string[]): void {
    this.#parts.leftovers.addUndelivered(texts());
  }

  afterChunk(): void {
    if (!this.position) return;
    this.position.update();
    this.#parts.durability.scheduleCommit();
  }

  onKeptBack(): void {
    this.#keptBackTimer.set(this.#parts.limits.flushIntervalMs);
  }

  #askShouldFlush(record: unknown): void {
    const { options: { shouldFlush }, clock, status, batcher } = this.#parts;
    const open = {
      points: batcher.count,
      bytes: batcher.out.length,
      ageMs: clock.now() - batcher.openedAt,
      record: record as never,
    };
    try {
      if (shouldFlush!(open)) batcher.close("manual");
    } catch (cause) {
      status.requestStop({ cause, hold: true });
    }
  }
}
