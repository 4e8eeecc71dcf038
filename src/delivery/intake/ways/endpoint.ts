import type { Clock } from "../../../base/async/clock.ts";
import { type Changes, until } from "../../../base/async/notifier.ts";
import type { Codec, Rejection } from "../../../base/codec.ts";
import type { Precision } from "../../../base/time/time.ts";
import type { Call, Callbacks } from "../../callbacks.ts";
import type { Destination } from "../../destination.ts";
import type { Durability } from "../../durability/durability.ts";
import type { Ledger } from "../../queue/ledger.ts";
import type { Status } from "../../status.ts";
import type { HeldRejectionTaker, SubmitOptions, SubmitPort, Submitted } from "../../submit.ts";
import type { Batcher } from "../batcher.ts";
import type { Submissions } from "../submissions.ts";
import type { Submitters } from "../submitters.ts";

/** What the way in for endpoints works with. */
export interface EndpointParts {
  readonly destination: Pick<Destination, "pointCodec">;
  readonly clock: Clock;
  readonly status: Status;
  readonly callbacks: Callbacks;
  readonly ledger: Pick<Ledger, "counts">;
  readonly submitters: Submitters;
  /** Fires when records are settled, and when the phase changes. */
  readonly progress: Changes;
  readonly batcher: Pick<Batcher, "out" | "seq">;
  readonly durability: Durability;
  readonly submissions: Submissions;
}

/** The way in for the requests of endpoints. `SubmitPort` says what each member does. */
export class EndpointWay implements SubmitPort {
  readonly clock: Clock;
  readonly counts: SubmitPort["counts"];
  readonly onReject: SubmitPort["onReject"];
  readonly #parts: EndpointParts;

  constructor(parts: EndpointParts) {
    const { clock, ledger, callbacks } = parts;
    this.clock = clock;
    this.counts = ledger.counts;
    this.onReject = callbacks.hasOnReject
      ? (rejection: Rejection) => callbacks.onReject(rejection, "caller")
      : undefined;
    this.#parts = parts;
  }

  codec(precision: Precision): Codec {
    return this.#parts.destination.pointCodec!(this.#parts.batcher.out, precision);
  }

  isOpen(): boolean {
    return !this.#parts.status.isStopping;
  }

  submit(records: unknown, options: SubmitOptions): Submitted {
    return this.#parts.submissions.submit(records, options);
  }

  runCallback(callback: () => unknown): Call {
    return this.#parts.callbacks.run(callback, "caller");
  }

  adopt(taker: HeldRejectionTaker | undefined): void {
    this.#parts.submitters.joinEndpoint(taker);
  }

  async settled(): Promise<void> {
    const { status, progress, batcher, durability } = this.#parts;
    await status.reach("running");
    const { seq } = batcher;
    await until(progress, () => status.isStopping || durability.oldestSeq >= seq);
    await durability.callbacksReturned();
  }
}
