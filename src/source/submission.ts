import type { Clock } from "../base/async/clock.ts";
import type { Codec, Cursor, Rejection } from "../base/codec.ts";
import { Refusal } from "../base/refusal.ts";
import type { Precision } from "../base/time/time.ts";
import type { SubmitPort } from "../delivery/submit.ts";
import { Line } from "../line_protocol/reading/splitter.ts";
import { Admission } from "./admission.ts";
import { type HttpError, report, unavailable } from "./answers.ts";
import { costOfRejection } from "./budget.ts";
import type { LineList, RequestLine } from "./formats/line_list.ts";
import type { EndpointSettings } from "./options.ts";
import type { Write, WriteHead } from "./reader.ts";
import { createRefusalMemory, type RefusalMemory } from "./refusal_memory.ts";

const LATE = unavailable("The database has not taken the records in time");
const GONE = unavailable("The client has disconnected");
/** Stands for a record that the format has left out, so that the sink counts it. */
const SKIPPED = new Line();

/** With `waitGrowsWithBody`, a request may wait `maxWaitMs` for each so many of its lines. */
const LINES_PER_WAIT = 25_000;

/** The ways in which one kind of endpoint differs from the others. */
export interface SubmitterOptions {
  /** Lines are stored before they are sent. */
  readonly storesFirst?: boolean;
  /** A request that is too large to be written within `maxWaitMs` gets more time. */
  readonly waitGrowsWithBody?: boolean;
}

/** Gives the writes of an endpoint to one sink. */
export class WriteSubmitter {
  readonly #port: SubmitPort;
  readonly #settings: EndpointSettings;
  readonly #options: SubmitterOptions;
  readonly #admission: Admission;
  readonly #refusals: RefusalMemory;
  /** A codec remembers the shapes of lines, so requests share one for each precision. */
  readonly #codecs = new Map<Precision, Codec>();

  constructor(port: SubmitPort, settings: EndpointSettings, options: SubmitterOptions = {}) {
    this.#port = port;
    this.#settings = settings;
    this.#options = options;
    this.#admission = new Admission(port.clock, settings.maxWaitMs);
    this.#refusals = createRefusalMemory(port.clock);
    const handBack = (rejection: Rejection): Promise<boolean> =>
      this.#onReject(rejection).then(() => true, () => false);
    port.adopt(settings.onReject && handBack);
  }

  /**
   * Resolves with a request's bad lines once each other line is written or held. Otherwise it throws
   * an `HttpError`, and withdraws the lines that are not yet sent.
   */
  async submit(head: Pick<WriteHead, "read">): Promise<Rejection[]> {
    const { clock } = this.#port;
    const { maxWaitMs } = this.#settings;
    if (!this.#port.isOpen()) throw unavailable("The sink has ended");
    this.#admission.refuseEarly();
    const write = await head.read();
    const waits = this.#options.waitGrowsWithBody ? write.lines.length / LINES_PER_WAIT : 1;
    const deadline = clock.now() + maxWaitMs * Math.max(1, waits);
    const leave = await this.#admission.enter(write.lines.length, write.request);
    const rejected: Rejection[] = [];
    const error = await this.#deliver(write, Math.max(0, deadline - clock.now()), rejected);
    leave({ hasTimedOut: error === LATE });
    if (error === LATE || error === GONE) this.#refusals.remember(write.lines, rejected);
    if (error) throw error;
    const hasListener = (this.#settings.onReject ?? this.#port.onReject) !== undefined;
    const onReject = (rejection: Rejection): Promise<void> => this.#onReject(rejection);
    await report(rejected, hasListener ? onReject : undefined, { clock, maxWaitMs });
    return rejected;
  }

  async #onReject(rejection: Rejection): Promise<void> {
    await this.#port.runCallback(() => this.#settings.onReject?.(rejection as Rejection<never>));
    await this.#port.onReject?.(rejection);
  }

  /** Resolves with the error to answer, if the lines are not all settled within `ms`. */
  #deliver(write: Write, ms: number, rejected: Rejection[]): Promise<HttpError | undefined> {
    return new Promise((resolve) => {
      let isAnswered = false;
      function answer(error?: HttpError): void {
        if (isAnswered) return;
        isAnswered = true;
        // The sink may be in the middle of `submit`.
        queueMicrotask(() => {
          stopWatching();
          if (error) submission.withdraw(error);
          resolve(error);
        });
      }
      const codec = (): Codec => this.#codecFor(write.precision);
      const submission = this.#port.submit(cursorOf(write.lines, () => isAnswered), {
        way: "request",
        codec: { shared: codec, fresh: codec },
        storesFirst: this.#options.storesFirst ?? false,
        reject(rejection) {
          try {
            if (!isAnswered) write.share.take(costOfRejection(rejection));
            rejected.push(rejection);
          } catch (error) {
            answer(error as HttpError);
          }
        },
      });
      const stopWatching = watch(write.request, this.#port.clock, {
        // A server that hangs is not known to be down until long after the deadline.
        holdMs: Math.min(this.#settings.maxWaitMs / 3, ms / 2),
        deadlineMs: ms,
        hold: () => submission.hold(),
        answer,
      });
      submission.outcome.then((failure) =>
        answer(failure && unavailable("The database did not take the records"))
      );
    });
  }

  #codecFor(precision: Precision): Codec {
    const known = this.#codecs.get(precision);
    if (known) return known;
    const points = this.#port.codec(precision);
    const codec: Codec = {
      append: (line) => {
        if (line === SKIPPED) return false;
        const refused = this.#refusals.recall(line as RequestLine);
        if (refused) throw new Refusal(refused.reason, refused.code);
        return points.append((line as RequestLine).point ?? line);
      },
      describe: (line) => points.describe(line),
      split: (cursor) => cursor as Cursor,
    };
    this.#codecs.set(precision, codec);
    return codec;
  }
}

/** Gives `lines` one at a time, until their request has been answered. */
function cursorOf(lines: LineList, isAnswered: () => boolean): Cursor {
  let index = 0;
  let { skipped } = lines;
  let line: RequestLine | undefined;
  return {
    offset: undefined,
    next() {
      if (isAnswered()) return undefined;
      if (skipped > 0) {
        skipped--;
        return SKIPPED;
      }
      line = lines.at(index++, line);
      return line;
    },
  };
}

/** What becomes of a request that is still waiting, and after how long. */
interface Schedule {
  readonly holdMs: number;
  readonly deadlineMs: number;
  hold(): void;
  answer(error: HttpError): void;
}

/**
 * A request is watched for a disconnect once it has waited this long. Runtimes make its `signal`
 * when it is first read, which takes time, and which Deno 2.9 answers with a warning.
 */
const WATCH_AFTER_MS = 100;

/** Runs `schedule`, with one timer at a time, and returns the function that stops it. */
function watch(request: Request, clock: Clock, schedule: Schedule): () => void {
  const { holdMs, deadlineMs, hold, answer } = schedule;
  const watchMs = Math.min(WATCH_AFTER_MS, holdMs);
  const onAbort = (): void => answer(GONE);
  let signal: AbortSignal | undefined;
  let cancelTimer = clock.after(watchMs, () => {
    signal = request.signal;
    signal.addEventListener("abort", onAbort);
    if (signal.aborted) onAbort();
    cancelTimer = clock.after(holdMs - watchMs, () => {
      cancelTimer = clock.after(deadlineMs - holdMs, () => answer(LATE));
      hold();
    });
  });
  return () => {
    cancelTimer();
    signal?.removeEventListener("abort", onAbort);
  };
}
