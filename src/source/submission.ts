import type { Codec, Cursor, Rejection } from "../base/codec.ts";
import { Refusal } from "../base/refusal.ts";
import type { Precision } from "../base/time/time.ts";
import type { SubmitPort } from "../delivery/submit.ts";
import { createAdmission } from "./admission.ts";
import { type HttpError, report, unavailable } from "./answers.ts";
import { costOfRejection } from "./budget.ts";
import type { RequestLine } from "./formats/line_list.ts";
import type { EndpointSettings } from "./options.ts";
import type { Write, WriteHead } from "./reader.ts";
import { createRefusalMemory } from "./refusal_memory.ts";

/**
 * Gives a request's lines to a sink, and resolves with the bad ones once each other line is written
 * or held. Otherwise it throws an `HttpError`, and withdraws the lines that are not yet sent.
 */
export type SubmitWrite = (head: Pick<WriteHead, "read">) => Promise<Rejection[]>;

/**
 * A request is watched for a disconnect once it has waited this long. Runtimes make its `signal`
 * when it is first read, which takes time, and which Deno 2.9 answers with a warning.
 */
const WATCH_AFTER_MS = 100;

/** With `storesFirst`, lines are stored before they are sent. */
export function submitterFor(
  port: SubmitPort,
  settings: EndpointSettings,
  storesFirst = false,
): SubmitWrite {
  const { clock } = port;
  const { maxWaitMs } = settings;
  const admission = createAdmission(clock, maxWaitMs);
  const refusals = createRefusalMemory(clock);
  /** A codec remembers the shapes of lines, so requests share one for each precision. */
  const codecs = new Map<Precision, Codec>();

  function codecFor(precision: Precision): Codec {
    if (!codecs.has(precision)) {
      const points = port.codec(precision);
      codecs.set(precision, {
        append(line) {
          const reason = refusals.recall(line as RequestLine);
          if (reason) throw new Refusal(reason);
          return points.append((line as RequestLine).point ?? line);
        },
        describe: (line) => points.describe(line),
        split: (cursor) => cursor as Cursor,
      });
    }
    return codecs.get(precision)!;
  }

  async function onReject(rejection: Rejection): Promise<void> {
    await port.runCallback(() => settings.onReject?.(rejection as Rejection<never>));
    await port.onReject?.(rejection);
  }
  port.adopt(
    settings.onReject && ((rejection) => onReject(rejection).then(() => true, () => false)),
  );

  /** Resolves with the error to answer, if the lines are not all settled within `ms`. */
  function deliver(
    { request, lines, precision, share }: Write,
    ms: number,
    rejected: Rejection[],
  ): Promise<HttpError | undefined> {
    return new Promise((resolve) => {
      let next = 0;
      let line: RequestLine | undefined;
      let isAnswered = false;
      function answer(error?: HttpError): void {
        if (isAnswered) return;
        isAnswered = true;
        // The sink may be in the middle of `submit`.
        queueMicrotask(() => {
          cancelTimer();
          signal?.removeEventListener("abort", onAbort);
          if (error) submission.withdraw(error);
          resolve(error);
        });
      }
      const cursor: Cursor = {
        next: () => isAnswered ? undefined : line = lines.at(next++, line),
        offset: undefined,
      };
      const submission = port.submit(cursor, {
        way: "request",
        codec: { shared: () => codecFor(precision), fresh: () => codecFor(precision) },
        storesFirst,
        reject(rejection) {
          try {
            if (!isAnswered) share.take(costOfRejection(rejection));
            rejected.push(rejection);
          } catch (error) {
            answer(error as HttpError);
          }
        },
      });
      // A server that hangs is not known to be down until long after the deadline.
      const holdMs = Math.min(maxWaitMs / 3, ms / 2);
      const watchMs = Math.min(WATCH_AFTER_MS, holdMs);
      const onAbort = (): void => answer(GONE);
      let signal: AbortSignal | undefined;
      let cancelTimer = clock.after(watchMs, () => {
        ({ signal } = request);
        signal.addEventListener("abort", onAbort);
        if (signal.aborted) onAbort();
        cancelTimer = clock.after(holdMs - watchMs, () => {
          cancelTimer = clock.after(ms - holdMs, () => answer(LATE));
          submission.hold();
        });
      });
      submission.outcome.then((failure) =>
        answer(failure && unavailable("The database did not take the records"))
      );
    });
  }

  return async (head) => {
    if (!port.isOpen()) throw unavailable("The sink has ended");
    admission.refuseEarly();
    const write = await head.read();
    const deadline = clock.now() + maxWaitMs;
    const leave = await admission.enter(write.lines.length, write.request);
    const rejected: Rejection[] = [];
    const error = await deliver(write, Math.max(0, deadline - clock.now()), rejected);
    leave(error === LATE);
    if (error === LATE || error === GONE) refusals.remember(write.lines, rejected);
    if (error) throw error;
    await report(rejected, (settings.onReject ?? port.onReject) && onReject, { clock, maxWaitMs });
    return rejected;
  };
}

const LATE = unavailable("The database has not taken the records in time");
const GONE = unavailable("The client has disconnected");
