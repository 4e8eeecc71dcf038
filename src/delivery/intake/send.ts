import type { Codec, Rejection } from "../../base/codec.ts";
import type { Failure } from "../context.ts";
import { DeliveryError, pushAll, type Remains, unhandledRejection } from "../error.ts";
import type { Submissions } from "./submissions.ts";

/**
 * Makes a sink's `send`. It resolves when each record is written, held or given to `onReject`, and
 * otherwise rejects with its own records.
 */
export function sendWith(
  submit: Submissions["submit"],
  makeCodec: () => Codec,
  onReject: ((rejection: Rejection) => Promise<unknown>) | undefined,
): (records: unknown) => Promise<void> {
  let shared: Codec | undefined;
  return async (records) => {
    const remains: Remains = { undelivered: [], rejected: [] };
    const rejections: Rejection[] = [];
    const own = shared ??= makeCodec();
    // The records may have to wait, and the caller may reuse its array meanwhile.
    const copies = [records].flat().map((record) => own.snapshot?.(record) ?? record);
    let failure: Failure | undefined = await submit(copies, {
      way: "send",
      codec: (isShared) => isShared ? own : makeCodec(),
      reject: (rejection) => rejections.push(rejection),
      undelivered: (texts) => pushAll(remains.undelivered, texts),
    }).outcome;
    for (const rejection of rejections) {
      try {
        if (!onReject) throw unhandledRejection(rejection);
        await onReject(rejection);
      } catch (cause) {
        failure ??= { cause };
        remains.rejected.push(rejection);
      }
    }
    if (failure) throw new DeliveryError(failure.cause, { ...remains, pointsHeld: 0 });
  };
}
