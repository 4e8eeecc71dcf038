import { type Clock, Timer } from "../../../base/async/clock.ts";
import type { Rejection } from "../../../base/codec.ts";
import type { Call, Callbacks } from "../../callbacks.ts";
import { errorWith, type Remains, unhandledRejection } from "../../error.ts";
import type { Status } from "../../status.ts";
import type { Leftovers } from "../leftovers.ts";

/** A group has about this many characters, and is reported this long after its first record. */
const MAX_GROUP_CHARACTERS = 1 << 20;
const MAX_REPORT_DELAY_MS = 100;
/** How much may wait for a report, or for a callback to return. */
const MAX_KEPT_CHARACTERS = 32 << 20;
/** What a record counts for besides its text, and what a call of its own adds to that. */
const UPKEEP_CHARACTERS = 100;
const CALL_CHARACTERS = 1000;

/** Bad records have a reason each, so they share one group, under this key. */
const REJECTED = Symbol("rejected");

interface Group extends Remains {
  readonly cause: unknown;
  characters: number;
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
  /** The groups that wait for their report, and the latest of them for each cause. */
  #groups: Group[] = [];
  readonly #latest = new Map<unknown, Group>();
  /** The calls of `onError` and `onReject` that have not returned. */
  readonly #calls = new Set<Promise<unknown>>();
  /** The records that were handed back after the close. */
  readonly #toldLate = new Set<string>();
  readonly #timer: Timer;
  #waitingCharacters = 0;
  /** Those of `#calls` and `#toldLate`. */
  #keptCharacters = 0;
  /** What waits may have been added again by a callback, and would come round again at once. */
  #mayBeEcho = false;

  constructor(parts: ReporterParts) {
    this.#parts = parts;
    this.#timer = new Timer(parts.clock, () => this.#reportAll());
  }

  /** The callbacks are too far behind for `add` to take any more records. */
  get isOverloaded(): boolean {
    return this.#waitingCharacters + this.#keptCharacters > MAX_KEPT_CHARACTERS;
  }

  /** Whether the closing sink has handed `text` back already. To do so again might never end. */
  hasToldLate(text: string): boolean {
    return this.#toldLate.has(text);
  }

  /** Adds undelivered records to the group of their cause. */
  report(cause: unknown, undelivered: readonly string[]): void {
    for (const text of undelivered) this.#groupFor(cause, cause, text).undelivered.push(text);
  }

  /** Gives a bad record to `onReject`. If there is none or it throws, the record joins a group. */
  reject(rejection: Rejection): void {
    const { callbacks } = this.#parts;
    const { line } = rejection;
    const join = (cause: unknown): void => {
      this.#groupFor(REJECTED, cause, line).rejected.push(rejection);
    };
    if (!callbacks.hasOnReject) return join(unhandledRejection(rejection));
    this.#noteTold([line]);
    const call = callbacks.onReject(rejection, "report");
    this.#track(call?.catch(join), line.length + CALL_CHARACTERS);
  }

  /** Reports now if much is waiting, because a burst of `add` calls lets no timer fire. */
  reportIfLarge(): void {
    if (this.#waitingCharacters > MAX_GROUP_CHARACTERS && !this.#mayBeEcho) this.#reportAll();
  }

  /** Reports every group now, and resolves once the callbacks have returned. */
  async flush(): Promise<void> {
    await Promise.all(this.#calls);
    this.#reportAll();
    await Promise.all(this.#calls);
  }

  /** The group that `text` is to join, in which it is counted already. */
  #groupFor(key: unknown, cause: unknown, text: string): Group {
    let group = this.#latest.get(key);
    if (!group || group.characters > MAX_GROUP_CHARACTERS) {
      group = { cause, undelivered: [], rejected: [], characters: 0 };
      this.#groups.push(group);
      this.#latest.set(key, group);
    }
    group.characters += text.length + UPKEEP_CHARACTERS;
    this.#waitingCharacters += text.length + UPKEEP_CHARACTERS;
    this.#mayBeEcho ||= this.#parts.callbacks.isRunning;
    this.#timer.set(MAX_REPORT_DELAY_MS);
    return group;
  }

  #reportAll(): void {
    const { status, callbacks, leftovers } = this.#parts;
    const groups = this.#groups;
    this.#groups = [];
    this.#latest.clear();
    this.#timer.clear();
    this.#waitingCharacters = 0;
    this.#mayBeEcho = false;
    for (const group of groups) {
      this.#noteTold([...group.undelivered, ...group.rejected.map(({ line }) => line)]);
      const call = callbacks.onError(errorWith(group.cause, group, status.codeOf(group.cause)));
      this.#track(call?.catch((cause) => leftovers.addUnheard(group, cause)), group.characters);
    }
  }

  #noteTold(texts: readonly string[]): void {
    if (!this.#parts.status.isClosing) return;
    for (const text of texts) {
      if (!this.#toldLate.has(text)) this.#keptCharacters += text.length + UPKEEP_CHARACTERS;
      this.#toldLate.add(text);
    }
  }

  #track(call: Call, characters: number): void {
    if (!call) return;
    this.#calls.add(call);
    this.#keptCharacters += characters;
    call.then(() => {
      this.#calls.delete(call);
      this.#keptCharacters -= characters;
    });
  }
}
