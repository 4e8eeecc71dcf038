// An endpoint's answers. Each but the last is plain text: given a 401 or a 413 in JSON, one of
// Telegraf's outputs drops its batch.

import { type Clock, inTime } from "../base/async/clock.ts";
import type { Rejection } from "../base/codec.ts";
import { plural } from "../base/messages.ts";
import type { EndpointOptions } from "./options.ts";

/** Ends a request early. */
export class HttpError extends Error {
  readonly status: number;
  readonly headers: Record<string, string>;

  constructor(status: number, message: string, headers: Record<string, string> = {}) {
    super(message);
    this.status = status;
    this.headers = headers;
  }

  toResponse(): Response {
    const headers = { "content-type": "text/plain; charset=utf-8", ...this.headers };
    return new Response(`${this.message}\n`, { status: this.status, headers });
  }
}

/** Ends a request that is over the limit which `option` sets. */
export class OverLimit extends HttpError {
  readonly option: keyof EndpointOptions;

  constructor(option: keyof EndpointOptions, ...answer: ConstructorParameters<typeof HttpError>) {
    super(...answer);
    this.option = option;
  }
}

export function tooLarge(maxBodyBytes: number): HttpError {
  const message = `The body is over ${maxBodyBytes} bytes. Send smaller batches`;
  return new OverLimit("maxBodyBytes", 413, message);
}

/** Asks the client to send its request again. It never says 429, which Telegraf may drop on. */
export function unavailable(why: string): HttpError {
  return new HttpError(503, `${why}. Send the request again`, { "retry-after": "1" });
}

/** The answer to a request of which every line is taken, or is among `rejected`. */
export function taken(
  rejected: readonly Rejection[],
  { badLineStatus }: Pick<EndpointOptions, "badLineStatus">,
): Response {
  if (rejected.length === 0 || badLineStatus !== 400) return new Response(null, { status: 204 });
  const sorted = rejected.toSorted((a, b) => a.lineNumber! - b.lineNumber!);
  const [{ lineNumber, reason }] = sorted;
  const count = plural(sorted.length, "bad line");
  const error = `partial write: ${count}. Line ${lineNumber}: ${reason}`;
  return Response.json({ code: "invalid", error, message: error, rejected: sorted }, {
    status: 400,
  });
}

/** Callbacks are awaited one at a time until they have taken this long. */
const SLOW_CALLBACKS_MS = 500;

/**
 * Gives each of `rejected` to `onReject`. If that is slow, the remaining calls are made together,
 * since a client that times out would send the same bad lines for ever. A failure is a 503.
 */
export async function report(
  rejected: readonly Rejection[],
  onReject: ((rejection: Rejection<never>) => unknown) | undefined,
  { clock, maxWaitMs }: { clock: Clock; maxWaitMs: number },
): Promise<void> {
  if (!onReject || rejected.length === 0) return;
  const call = async (rejection: Rejection): Promise<unknown> =>
    await onReject(rejection as Rejection<never>);
  const slowAt = clock.now() + SLOW_CALLBACKS_MS;
  async function callAll(): Promise<void> {
    let next = 0;
    while (next < rejected.length && clock.now() < slowAt) await call(rejected[next++]);
    await Promise.all(rejected.slice(next).map(call));
  }
  // A callback that queues its calls still takes its time, so each call adds to the time allowed.
  const allowedMs = SLOW_CALLBACKS_MS + maxWaitMs + rejected.length * 10;
  const isDone = await inTime(clock, allowedMs, callAll()).catch(() => {
    throw unavailable('"onReject" threw for a bad line');
  });
  if (!isDone) throw unavailable('"onReject" has not returned in time');
}
