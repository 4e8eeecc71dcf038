import type { Codec, Rejection } from "../../../base/codec.ts";
import type { Callbacks } from "../../callbacks.ts";
import type { Destination } from "../../destination.ts";
import { errorWith, pushAll, type Remains } from "../../error.ts";
import type { Status } from "../../status.ts";
import type { Batcher } from "../batcher.ts";
import { itemsOf } from "../items.ts";
import type { Submissions } from "../submissions.ts";

/** What `send` works with. */
export interface SendParts {
  readonly destination: Pick<Destination, "codec">;
  readonly status: Status;
  readonly callbacks: Callbacks;
  readonly batcher: Pick<Batcher, "out">;
  readonly submissions: Submissions;
}

/** The way in for a caller who waits for the outcome of their own records. */
export class SendWay {
  readonly #parts: SendParts;
  #sharedCodec: Codec | undefined;

  constructor(parts: SendParts) {
    this.#parts = parts;
  }

  /** Resolves when each record is written, held or given to `onReject`. Otherwise it rejects with them. */
  async send(records: unknown): Promise<void> {
    const { status, callbacks, submissions } = this.#parts;
    const remains: Remains = { undelivered: [], rejected: [] };
    const rejections: Rejection[] = [];
    const isFromCallbackInClose = status.isDraining && callbacks.isRunning;
    this.#sharedCodec ??= this.#makeCodec();
    const codec = this.#sharedCodec;
    // The records may have to wait, and the caller may reuse its array meanwhile.
    const copies = itemsOf(records).map((record) => codec.snapshot?.(record) ?? record);
    let failure = await submissions.submit(copies, {
      way: "send",
      codec: { shared: () => codec, fresh: () => this.#makeCodec() },
      reject: (rejection) => rejections.push(rejection),
      undelivered: (texts) => pushAll(remains.undelivered, texts),
    }).outcome;
    // A dead letter that is bad too would lead to another, and the close would never end.
    if (isFromCallbackInClose && rejections.length > 0) status.advance("closing");
    for (const rejection of rejections) {
      try {
        await callbacks.onReject(rejection, "caller");
      } catch (cause) {
        failure ??= { cause };
        remains.rejected.push(rejection);
      }
    }
    if (failure) throw errorWith(failure.cause, remains, status.codeOf(failure.cause));
  }

  #makeCodec(): Codec {
    return this.#parts.destination.codec(this.#parts.batcher.out, "whole records");
  }
}
