import { type Clock, Timer } from "../../../base/async/clock.ts";
import type { Rejection } from "../../../base/codec.ts";
import type { Callbacks } from "../../callbacks.ts";
import { errorWith, pushAll, type Remains, unhandledRejection } from "../../error.ts";
import type { Status } from "../../status.ts";
import type { Leftovers } from "../leftovers.ts";

/** Groups are reported when they have about this many characters, or this long after their first record. */
const MAX_GROUP_CHARACTERS = 1 << 20;
const MAX_REPORT_DELAY_MS = 100;
/** What a record counts for besides its text. */
const UPKEEP_CHARACTERS = 100;

/** Bad records have a reason each, so they share one group, under this key. */
const REJECTED = Symbol("rejected");

interface Group extends Remains {
  readonly cause: unknown;
}

/** What the reporter works with. */
export interface ReporterParts {
  readonly clock: Clock;
  readonly status: Status;
  readonly callbacks: Callbacks;
  readonly leftovers: Pick<Leftovers, "addUnheard">;
}

/** Gives added records to `onError` in groups, so that a burst of failures is not a burst of calls. */
export class ErrorReporter {
  readonly #parts: ReporterParts;
  /** The records that wait for their report, by their cause. */
  readonly #groups = new Map<unknown, Group>();
  /** The calls of `onError` and `onReject` that have not returned. */
  readonly #calls = new Set<Promise<unknown>>();
  readonly #timer: Timer;
  #characters = 0;
  #isReporting = false;

  constructor(parts: ReporterParts) {
    this.#parts = parts;
    this.#timer = new Timer(parts.clock, () => this.#reportAll());
  }

  /** Adds undelivered records to the group of their cause. */
  report(cause: unknown, undelivered: readonly string[]): void {
    pushAll(this.#groupFor(cause, cause).undelivered, undelivered);
    this.#schedule(undelivered);
  }

  /** Gives a bad record to `onReject`. If there is none or it throws, the record joins a group. */
  reject(rejection: Rejection): void {
    const { callbacks } = this.#parts;
    const group = (cause: unknown): void => {
      this.#groupFor(REJECTED, cause).rejected.push(rejection);
      this.#schedule([rejection.line]);
    };
    if (callbacks.hasOnReject) this.#track(callbacks.onReject(rejection).catch(group));
    else group(unhandledRejection(rejection));
  }

  /** Reports every group now, and resolves once the callbacks have returned. */
  async flush(): Promise<void> {
    await Promise.all(this.#calls);
    this.#reportAll();
    await Promise.all(this.#calls);
  }

  #groupFor(key: unknown, cause: unknown): Group {
    const group = this.#groups.get(key) ?? { cause, undelivered: [], rejected: [] };
    this.#groups.set(key, group);
    return group;
  }

  #schedule(texts: readonly string[]): void {
    for (const text of texts) this.#characters += text.length + UPKEEP_CHARACTERS;
    // An `onError` that adds records again must not be called from inside itself.
    if (this.#characters > MAX_GROUP_CHARACTERS && !this.#isReporting) this.#reportAll();
    else this.#timer.set(MAX_REPORT_DELAY_MS);
  }

  #reportAll(): void {
    const { status, callbacks, leftovers } = this.#parts;
    const groups = [...this.#groups.values()];
    this.#groups.clear();
    this.#timer.clear();
    this.#characters = 0;
    this.#isReporting = true;
    for (const group of groups) {
      const error = errorWith(group.cause, group, status.codeOf(group.cause));
      this.#track(callbacks.onError(error).catch((cause) => leftovers.addUnheard(group, cause)));
    }
    this.#isReporting = false;
  }

  #track(call: Promise<unknown>): void {
    this.#calls.add(call);
    call.then(() => this.#calls.delete(call));
  }
}
