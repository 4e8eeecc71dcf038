import type { Codec, Cursor, Rejection } from "../base/codec.ts";
import type { Precision } from "../base/time/time.ts";
import type { SubmitPort } from "../delivery/submit.ts";
import { unavailable } from "./answers.ts";
import type { JsonLine } from "./json.ts";
import type { EndpointSettings } from "./options.ts";
import type { Write } from "./reader.ts";

/** Gives a request's lines to a sink, and resolves with the bad ones once each other line is written or held. */
export type SubmitWrite = (write: Write) => Promise<Rejection[]>;

/** With `storesFirst`, lines are stored before they are sent. A failure is thrown as a 503. */
export function submitterFor(
  port: SubmitPort,
  settings: EndpointSettings,
  storesFirst = false,
): SubmitWrite {
  const { clock } = port;
  const { maxWaitMs, onReject } = settings;
  /** A codec remembers the shapes of lines, so requests share one for each precision. */
  const codecs = new Map<Precision, Codec>();

  function codecFor(precision: Precision): Codec {
    if (!codecs.has(precision)) {
      const points = port.codec(precision);
      codecs.set(precision, {
        append: (line) => points.append((line as JsonLine).point ?? line),
        describe: (line) => points.describe(line),
        split: (cursor) => cursor as Cursor,
      });
    }
    return codecs.get(precision)!;
  }

  async function report(rejection: Rejection): Promise<void> {
    await onReject?.(rejection as Rejection<never>);
    await port.onReject?.(rejection);
  }
  port.adopt((rejection) =>
    report(rejection).then(() => !!(onReject ?? port.onReject), () => false)
  );

  return async ({ lines, precision }) => {
    if (!port.isOpen()) throw unavailable("The sink has ended");
    const rejected: Rejection[] = [];
    let next = 0;
    const cursor: Cursor = { next: () => lines[next++], offset: undefined };
    const submission = port.submit(cursor, {
      way: "request",
      codec: () => codecFor(precision),
      reject: (rejection) => rejected.push(rejection),
      storesFirst,
    });
    // A server that hangs is not known to be down until long after the deadline.
    const cancelHold = clock.after(maxWaitMs / 3, submission.hold);
    let cancelDeadline = (): void => {};
    const late = new Promise<"late">((resolve) => {
      cancelDeadline = clock.after(maxWaitMs, () => resolve("late"));
    });
    const failure = await Promise.race([submission.outcome, late]);
    cancelHold();
    cancelDeadline();
    if (failure === "late") {
      const error = unavailable("The database has not taken the records in time");
      submission.withdraw(error);
      throw error;
    }
    if (failure) throw unavailable("The database did not take the records");
    for (const rejection of rejected) {
      await report(rejection).catch(() =>
        Promise.reject(unavailable("A bad line could not be reported"))
      );
    }
    return rejected;
  };
}
