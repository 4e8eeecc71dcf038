import type { Codec, Cursor, Rejection } from "../base/codec.ts";
import type { Precision } from "../base/time.ts";
import { Feed } from "../delivery/intake/feed.ts";
import type { Owner } from "../delivery/queue/job.ts";
import { INSIDE, type SinkInside } from "../delivery/sink.ts";
import { unavailable } from "./answers.ts";
import type { JsonLine } from "./json.ts";
import type { EndpointSettings } from "./options.ts";
import type { Write } from "./reader.ts";

/** When a request's records are pushed on. */
export type Urgency =
  /** They wait for other requests' records, as long as the flush interval. */
  | "shared"
  /** They are sent at once. */
  | "alone"
  /** They are stored at once, and sent with those of other requests. */
  | "durable";

/** Submits requests to one sink's engine, beside its stream. */
export class Submitter {
  readonly #inside: SinkInside;
  readonly #settings: EndpointSettings;
  /** Codecs remember the shapes of lines, so requests share them. */
  readonly #codecs = new Map<Precision, Codec>();

  constructor(sink: unknown, settings: EndpointSettings) {
    const inside = (Object(sink) as Record<symbol, SinkInside | undefined>)[INSIDE];
    if (!inside?.pointCodec) {
      throw new TypeError("An endpoint needs a sink from openGeminiSink or influxDbSink");
    }
    this.#inside = inside;
    this.#settings = settings;
    const { owner } = inside;
    // A held record may be refused long after its request was answered. If no callback takes
    // it then, it stays in the store.
    const hasCallback = !!settings.onReject || owner.hasOnReject;
    owner.engine.heir = {
      open: 0,
      reject: async (rejection) =>
        owner.inUse ? owner.reject(rejection) : hasCallback && await this.#handBack(rejection),
      undelivered() {},
    };
  }

  /** False once the sink has ended. */
  get working(): boolean {
    return !this.#inside.owner.engine.stopped;
  }

  /** Resolves when all that the sink has now is written, or it has ended, or after `ms`. */
  async idle(ms: number): Promise<void> {
    const { engine } = this.#inside.owner;
    await engine.watchers.until(() => engine.opened);
    const { seq } = engine.batcher;
    await engine.watchers.within(engine.clock, ms, () => engine.stopped || engine.oldest >= seq);
  }

  /** Resolves, with those at fault, once each line is written, held or at fault. */
  async submit({ lines, precision }: Write, urgency: Urgency): Promise<Rejection[]> {
    const { engine } = this.#inside.owner;
    const { clock, watchers } = engine;
    const { maxWaitMs } = this.#settings;
    if (engine.stopped) throw unavailable("The sink has ended");
    const rejected: Rejection[] = [];
    let failure: string | undefined;
    const fail = (why: string): void => {
      failure ??= why;
      feed.cancelled = true;
      // The engine may be in the middle of a step.
      queueMicrotask(() => watchers.check());
    };
    const owner: Owner = {
      open: 0,
      reject: async (rejection) => {
        rejected.push(rejection);
        if (!await this.#handBack(rejection)) fail("A bad line could not be reported");
        return true; // Either way the client or the callback has it.
      },
      undelivered: () => void (failure ?? fail("The database did not take the records")),
    };
    const feed = new Feed(engine, owner, this.#codec(precision));
    let fed = false;
    let holds = urgency === "durable";
    // A server that hangs is not known to be down until long after the deadline.
    const cancelHold = clock.after(maxWaitMs / 3, () => {
      holds = true;
      engine.holdNow();
    });
    let next = 0;
    const cursor: Cursor = { next: () => lines[next++], offset: undefined };
    (async () => {
      await feed.write(cursor);
      if (urgency === "durable") engine.checkpointer?.gather();
      if (holds) engine.holdNow();
      if (urgency === "alone") engine.batcher.close("manual");
      fed = true;
      watchers.check();
    })().catch(() => fail("The records could not be read"));
    const done = (): boolean => fed && owner.open === 0;
    await watchers.within(clock, maxWaitMs, () => failure !== undefined || done());
    cancelHold();
    if (!done()) fail("The database has not taken the records in time");
    if (failure) throw unavailable(failure);
    return rejected;
  }

  /** Gives a rejection to the endpoint's callback and to the sink's. */
  async #handBack(rejection: Rejection): Promise<boolean> {
    const { owner } = this.#inside;
    try {
      await owner.engine.unlessAborted(() =>
        this.#settings.onReject?.(rejection as Rejection<never>)
      );
      await owner.offer(rejection);
      return true;
    } catch {
      return false;
    }
  }

  #codec(precision: Precision): Codec {
    let codec = this.#codecs.get(precision);
    if (!codec) {
      const points = this.#inside.pointCodec!(this.#inside.owner.engine.batcher.out, precision);
      this.#codecs.set(
        precision,
        codec = {
          append: (line) => points.append((line as JsonLine).point ?? line),
          describe: (line) => points.describe(line),
          split: (cursor) => cursor as Cursor,
        },
      );
    }
    return codec;
  }
}
