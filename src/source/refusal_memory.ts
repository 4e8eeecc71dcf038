import type { Clock } from "../base/async/clock.ts";
import type { Rejection } from "../base/codec.ts";
import { type Line, textOf } from "../line_protocol/reading/splitter.ts";

/** Clients resend within seconds. After this long the server is asked again, as it may have changed. */
const KEEP_MS = 60_000;
const MAX_CHARACTERS = 1 << 20;

/**
 * Remembers the lines that were refused in a request which then ran out of time. Finding a bad line
 * may take a request to the server, so without this every resend would time out at the same place.
 */
export interface RefusalMemory {
  remember(lines: Iterable<Line>, rejected: readonly Rejection[]): void;
  /** Why `line` was refused, if it is remembered. */
  recall(line: Line): Pick<Rejection, "code" | "reason"> | undefined;
}

export function createRefusalMemory(clock: Clock): RefusalMemory {
  const known = new Map<string, Pick<Rejection, "code" | "reason">>();
  let characters = 0;
  let expiresAt = 0;
  function forgetIfOld(): void {
    if (clock.now() < expiresAt) return;
    known.clear();
    characters = 0;
  }
  return {
    remember(lines, rejected) {
      if (rejected.length === 0) return;
      forgetIfOld();
      const byNumber = new Map(rejected.map((rejection) => [rejection.lineNumber, rejection]));
      for (const line of lines) {
        const rejection = byNumber.get(line.lineNumber);
        const text = rejection && textOf(line);
        if (!text || known.has(text) || characters > MAX_CHARACTERS) continue;
        characters += text.length + rejection.reason.length;
        known.set(text, { code: rejection.code!, reason: rejection.reason });
        expiresAt = clock.now() + KEEP_MS;
      }
    },
    recall(line) {
      if (known.size === 0) return;
      forgetIfOld();
      return known.get(textOf(line));
    },
  };
}
