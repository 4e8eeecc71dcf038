import { attempt } from "./attempt.ts";
import type { ByteWriter } from "./bytes.ts";
import type { Blame, RejectionCode } from "./codec.ts";
import { messageOf, show } from "./messages.ts";

/** Thrown by an encoder for a record that is at fault. */
export class Refusal extends Error {
  readonly #code: RejectionCode;

  /** What `error` says of the record for which it was thrown. It may be any value of a user's. */
  static blameOf(error: unknown): Blame {
    const code = attempt(() => (error as Refusal).#code) ?? "invalid";
    return { code, reason: messageOf(error) };
  }

  constructor(message: string, code: RejectionCode = "invalid") {
    super(message);
    this.#code = code;
  }
}

/** A refusal that is caused by earlier records. It stands only if the server accepts those. */
export class TentativeRefusal extends Refusal {
  readonly #confirm: () => void;

  /** Unlike `instanceof`, this runs none of the code of a value that a user has thrown. */
  static is(error: unknown): error is TentativeRefusal {
    return typeof error === "object" && error !== null && #confirm in error;
  }

  constructor(message: string, confirm: () => void) {
    super(message);
    this.#confirm = confirm;
  }

  /** Notes that the server has answered for the earlier records, and that the refusal stands. */
  confirm(): void {
    this.#confirm();
  }
}

/** Refuses `value`, which stands at `place` (`field "v"`, `the time`). */
export function refuse(place: string, value: unknown, why: string, code?: RejectionCode): never {
  throw new Refusal(`${place} is ${show(value)}: ${why}`, code);
}

/** What to do with a value that the server would alter. */
export type Lossy = "reject" | "coerce";

/** Where an encoder writes, and whether it may write a nearby value. */
export interface Target {
  readonly out: ByteWriter;
  readonly lossy: Lossy | undefined;
}

/** Returns, with the record marked as coerced, or refuses the value. */
export function coerceOrRefuse(
  target: Target,
  place: string,
  value: unknown,
  why: string,
): void {
  if (target.lossy !== "coerce") {
    refuse(place, value, `${why}. lossy: "coerce" writes the nearest value`);
  }
  target.out.coerced = true;
}

/** Applies the lossy rule to text that UTF-8 cannot hold. */
export function checkUnicode(target: Target, place: string, text: string): void {
  if (!text.isWellFormed()) {
    coerceOrRefuse(target, place, text, "a lone surrogate is not Unicode");
  }
}

/**
 * The one rule for a `number` in an integer column: past 2^53 it may already have been rounded, so
 * it is not exact. This applies the lossy rule to such a number, and ignores every other value.
 */
export function checkExactInteger(target: Target, place: string, value: unknown): void {
  if (Number.isInteger(value) && !Number.isSafeInteger(value)) {
    coerceOrRefuse(target, place, value, "past 2^53 a number has lost digits. Give a bigint");
  }
}

/** Why `add` and `send` refuse bytes that may be part of a line. */
export const NOT_WHOLE_LINES =
  "these bytes, or those before them, do not end in a newline. Give whole lines, or pipe the bytes";
