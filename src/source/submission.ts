import type { Rejection } from "../base/codec.ts";
import type { Departure, SubmitPort } from "../delivery/submit.ts";
import { unavailable } from "./answers.ts";
import type { EndpointSettings } from "./options.ts";
import type { Write } from "./reader.ts";

/**
 * Gives a request's lines to a sink, and resolves with the bad ones once each other line is written
 * or held. Otherwise it throws a 503, and withdraws the lines that are not yet sent.
 */
export async function submitWrite(
  port: SubmitPort,
  { lines, precision }: Write,
  departure: Departure,
  { maxWaitMs, onReject }: EndpointSettings,
): Promise<Rejection[]> {
  const { clock } = port;
  if (!port.isOpen) throw unavailable("The sink has ended");
  const submission = port.submit(lines, { precision, departure, onReject });
  // A server that hangs is not known to be down until long after the deadline.
  const cancelHold = clock.after(maxWaitMs / 3, submission.hold);
  let cancelDeadline = (): void => {};
  const late = new Promise<undefined>((resolve) => {
    cancelDeadline = clock.after(maxWaitMs, () => resolve(undefined));
  });
  const outcome = await Promise.race([submission.outcome, late]);
  cancelHold();
  cancelDeadline();
  if (!outcome) {
    const error = unavailable("The database has not taken the records in time");
    submission.withdraw(error);
    throw error;
  }
  if (outcome.failure) throw unavailable("The database did not take the records");
  if (outcome.callbackFailure) throw unavailable("A bad line could not be reported");
  return outcome.rejected;
}
