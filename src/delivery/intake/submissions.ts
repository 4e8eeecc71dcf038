import { Timer } from "../../base/async/clock.ts";
import type { Codec, Cursor, Piece, Rejection } from "../../base/codec.ts";
import type { Precision } from "../../base/time/time.ts";
import type { Context } from "../lifecycle.ts";
import type {
  Departure,
  PointCodecFactory,
  RejectCallback,
  Submission,
  SubmitOptions,
} from "../submit.ts";
import { Feed, type Intake } from "./feed.ts";
import { Tracker } from "./tracker.ts";

/** What submissions work with. */
export interface SubmissionsParts {
  readonly intake: Intake;
  readonly pointCodec: PointCodecFactory | undefined;
  /** Gives a bad record to `first`, if there is one, and then to the sink's `onReject`. */
  readonly report: (rejection: Rejection, first: RejectCallback | undefined) => Promise<void>;
  /** Hands back the unsent records of those who have withdrawn. */
  readonly dropWithdrawn: () => void;
  /** Moves what is pending to the store. With `gather`, it then waits there for one flush interval. */
  readonly hold: (gather: boolean) => void;
}

/** Takes the requests of endpoints into the sink, beside its stream. */
export class Submissions {
  readonly #parts: SubmissionsParts;
  /** Dropping records copies their batch, so withdrawals that come together share one pass. */
  readonly #dropTimer: Timer;
  /** A codec remembers the shapes of lines, so requests share one for each precision. */
  readonly #codecs = new Map<Precision, Codec>();
  #failedRequests = 0;

  constructor(context: Context, parts: SubmissionsParts) {
    this.#parts = parts;
    this.#dropTimer = new Timer(context.clock, parts.dropWithdrawn);
  }

  /** How many requests have had records that were not delivered. */
  get failedRequests(): number {
    return this.#failedRequests;
  }

  submit(lines: readonly unknown[], { precision, departure, onReject }: SubmitOptions): Submission {
    const { intake, report, hold } = this.#parts;
    const tracker = new Tracker("request", (rejection) => report(rejection, onReject), () => {
      this.#failedRequests++;
      this.#dropTimer.set(0);
    });
    let holds = false;
    let next = 0;
    const cursor: Cursor = { next: () => lines[next++] as Piece | undefined, offset: undefined };
    const feed = async (): Promise<void> => {
      await new Feed(intake, tracker, this.#codec(precision)).write(cursor);
      if (next <= lines.length) tracker.withdraw(intake.status.failure?.cause);
      else if (holds) hold(false);
      else this.#depart(departure);
    };
    feed().catch((error) => tracker.withdraw(error)).then(() => tracker.fed());
    return {
      outcome: tracker.outcome,
      withdraw: (cause) => tracker.withdraw(cause),
      hold() {
        holds = true;
        hold(false);
      },
    };
  }

  /** Leaves no timer behind. */
  clear(): void {
    this.#dropTimer.clear();
  }

  #depart(departure: Departure): void {
    if (departure === "stored") this.#parts.hold(true);
    if (departure === "immediate") this.#parts.intake.batcher.close("manual");
  }

  #codec(precision: Precision): Codec {
    let codec = this.#codecs.get(precision);
    if (!codec) {
      const { pointCodec, intake } = this.#parts;
      const points = pointCodec!(intake.batcher.out, precision);
      codec = { ...points, split: (cursor) => cursor as Cursor };
      this.#codecs.set(precision, codec);
    }
    return codec;
  }
}
