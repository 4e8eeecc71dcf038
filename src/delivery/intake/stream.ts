import type { Rejection } from "../../base/codec.ts";
import { messageOf, shorten } from "../../base/messages.ts";
import { Engine, type EngineSettings, type MainOwner } from "../engine.ts";
import { DeliveryError } from "../error.ts";
import { Feed } from "./feed.ts";
import type { Mark } from "../queue/job.ts";
import { PositionTracker } from "./position.ts";

/** The `WritableStream`'s side of the engine: what each of its calls does. */
export class StreamOwner implements MainOwner {
  open = 0;
  /** Chunks that were given to the stream, and chunks that are fully taken. */
  #given = 0;
  #taken = 0;
  /** The chunks that wait in the stream's queue behind one that is being written. */
  readonly #queued = new Map<number, unknown>();
  /** How many calls wait for `#taken` to rise. */
  #flushers = 0;
  stream: WritableStream | undefined;
  controller: WritableStreamDefaultController | undefined;
  readonly engine: Engine;
  readonly #feed: Feed;
  readonly #position: PositionTracker;
  readonly #onReject: ((rejection: Rejection<never>) => unknown) | undefined;
  readonly #undelivered: string[] = [];
  readonly #rejected: Rejection[] = [];
  /** The latest call of `onReject`. They run one at a time. */
  #rejecting: Promise<boolean> = Promise.resolve(true);
  /** Why the stream is ending although the engine could go on. */
  #ending: { cause: unknown } | undefined;
  /** A call of the stream's is under way, or has told of the end. */
  #busy = false;

  constructor(settings: EngineSettings) {
    const { options, destination } = settings;
    this.#onReject = options.onReject;
    const engine = this.engine = new Engine(settings, this);
    const feed = this.#feed = new Feed(engine, this, destination.codec(engine.batcher.out));
    feed.shouldFlush = options.shouldFlush;
    this.#position = new PositionTracker(feed, options.checkpoint?.position);
    if (!options.checkpoint) return;
    feed.onChunkEnd = () => {
      this.#readPosition();
      engine.checkpointer!.touch();
    };
  }

  get inUse(): boolean {
    return this.#given > 0 || !!this.stream?.locked;
  }

  get hasOnReject(): boolean {
    return !!this.#onReject;
  }

  mark(): Mark {
    this.#readPosition();
    return this.#position.mark();
  }

  #readPosition(): void {
    try {
      this.#position.update();
    } catch (error) {
      this.engine.positionless = true;
      this.engine.stop(error);
    }
  }

  reject(rejection: Rejection): Promise<boolean> {
    return this.#rejecting = this.#rejecting.then(async () => {
      try {
        await this.offer(rejection);
        if (this.#onReject) return true;
        const { lineNumber, reason, line, record } = rejection;
        const what = lineNumber && record === undefined ? `Line ${lineNumber}` : "A record";
        this.#end(
          new Error(
            `${what} is refused: ${reason}` +
              `${line && ` (${shorten(line, 200)})`}. Give "onReject" to go on past such records`,
          ),
        );
      } catch (error) {
        this.#end(error);
      }
      this.#rejected.push(rejection);
      return false;
    });
  }

  /** Gives `rejection` to `onReject`, if there is one. */
  offer(rejection: Rejection): Promise<void> {
    return this.engine.unlessAborted(() => this.#onReject?.(rejection as Rejection<never>));
  }

  undelivered(text: string): void {
    this.#undelivered.push(text);
  }

  /** Delivers what has been taken, and then fails for `cause`. */
  #end(cause: unknown): void {
    if (this.#ending) return;
    this.#ending = { cause };
    this.engine.close(this.#ending);
  }

  failed(): void {
    // Only a throw reaches the caller everywhere, so the next call throws. If
    // the source is quiet there is no next call, and the pipe must be woken.
    if (this.#busy) return;
    pipesSeeErrors().then((seen) => {
      if (!seen) return;
      // After the microtasks, no chunk is on its way from the source to here.
      this.engine.clock.after(0, () => this.#busy || this.controller?.error(this.#error()));
    });
  }

  #error(cause = (this.#ending ?? this.engine.failure)?.cause): DeliveryError {
    const { failure, ledger } = this.engine;
    const error = new DeliveryError(cause, {
      undelivered: this.#undelivered,
      rejected: this.#rejected,
      pointsHeld: ledger.counts.held,
    });
    if (failure && failure.cause !== cause) {
      error.message += `. The sink failed too: ${messageOf(failure.cause)}`;
    }
    return error;
  }

  /** Throws, once everything is accounted for, if the engine has failed. */
  async #check(): Promise<void> {
    const { engine } = this;
    if (!engine.failure && !this.#ending) return;
    await engine.watchers.until(() => engine.ended);
    throw this.#error();
  }

  /** The stream has been given `chunk`, and will write it in its turn. */
  announce(chunk: unknown): void {
    if (this.#given > this.#taken) this.#queued.set(this.#given, chunk);
    this.#given++;
  }

  write(chunk: unknown): Promise<void> | undefined {
    if (this.#queued.size > 0) this.#queued.delete(this.#taken);
    let wait: Promise<void> | undefined;
    try {
      wait = this.#feed.write(chunk);
    } catch (error) {
      wait = Promise.reject(error);
    }
    if (wait || this.engine.stopped) return this.#finishWrite(wait);
    this.#taken++;
    if (this.#flushers > 0) this.engine.watchers.check();
    return undefined;
  }

  async #finishWrite(wait: Promise<void> | undefined): Promise<void> {
    this.#busy = true;
    try {
      await wait;
      // The stream drops its queue when it errors, so that is handed back now.
      if (this.engine.stopped) {
        for (const chunk of this.#queued.values()) await this.#feed.write(chunk);
      }
    } catch (error) {
      this.#end(error);
    }
    await this.#check();
    this.#busy = false;
    this.#taken++;
    this.engine.watchers.check();
  }

  async close(): Promise<void> {
    this.#busy = true;
    this.engine.loseNoTime();
    try {
      await this.#feed.finish();
    } catch (error) {
      this.#end(error);
    }
    await this.engine.close();
    await this.#check();
  }

  /** The source has failed. Its error surfaces, unless records would go with it. */
  async abort(reason: unknown): Promise<void> {
    this.#busy = true;
    await this.engine.close();
    if (this.#undelivered.length + this.#rejected.length === 0) return;
    throw this.#error(reason);
  }

  /** Closes the open batch, once the chunks that were given before are in it. */
  async #cut(): Promise<number> {
    const { engine } = this;
    const given = this.#given;
    // With nothing to wait for, the cut is where the call stands.
    if (this.#taken < given || !engine.opened) {
      this.#flushers++;
      await engine.watchers.until(() => engine.ended || (engine.opened && this.#taken >= given));
      this.#flushers--;
    }
    if (!engine.stopped) engine.batcher.close("manual");
    return engine.batcher.seq;
  }

  async flush(): Promise<void> {
    const { engine } = this;
    const before = engine.ledger.counts.undelivered;
    const seq = await this.#cut();
    await engine.watchers.until(() => engine.ended || engine.oldest >= seq);
    await this.#check();
    if (engine.ledger.counts.undelivered > before) {
      throw this.#error(new Error("Records of an endpoint's requests were not delivered"));
    }
  }

  async checkpoint(): Promise<void> {
    const { engine } = this;
    const { checkpointer, queue } = engine;
    if (!checkpointer) return this.flush();
    const seq = await this.#cut();
    const safe = (): boolean =>
      engine.stopped || queue.jobs.every((job) => job.held || job.seq >= seq);
    if (!engine.stopped) {
      engine.holdNow();
      await checkpointer.commit(true);
    }
    // What the store had no room for must reach the server, and takes one more commit.
    await engine.watchers.until(safe);
    if (!engine.stopped) await checkpointer.commit();
    await this.#check();
  }

  async restore(): Promise<unknown> {
    const { engine } = this;
    await engine.watchers.until(() => engine.opened);
    await this.#check();
    const position = engine.checkpointer?.position;
    if (this.#given === 0 && typeof position === "number") this.#position.base = position;
    return position;
  }
}

/**
 * Whether `pipeTo` rejects when its sink errors in the background. Workers
 * with a compatibility date before 2026-11-17 resolve it, as if all were well.
 */
function pipesSeeErrors(): Promise<boolean> {
  const source = new ReadableStream({ start: (c) => c.enqueue(0) });
  const sink = new WritableStream({
    write(_, controller) {
      setTimeout(() => controller.error(new Error()));
    },
  });
  return source.pipeTo(sink).then(() => false, () => true);
}
