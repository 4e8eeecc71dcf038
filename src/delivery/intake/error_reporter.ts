import { MAX_GROUP_CHARACTERS, MAX_REPORT_DELAY_MS, UPKEEP_CHARACTERS } from "../constants.ts";
import { Timer } from "../../base/async/clock.ts";
import type { Rejection } from "../../base/codec.ts";
import type { Context } from "../context.ts";
import { DeliveryError, pushAll, type Remains, unhandledRejection } from "../error.ts";

/** Gives records to `onError` in groups, so that a burst of failures is not a burst of calls. */
export interface ErrorReporter {
  /** Adds undelivered records to the group of their cause. */
  report(cause: unknown, undelivered: readonly string[]): void;
  /** Gives a bad record to `onReject`. If there is none or it throws, the record joins a group. */
  reject(rejection: Rejection): void;
  /** Gives a bad record to `onReject`, or else to `onError`, and resolves with whether it was taken. */
  reportNow(rejection: Rejection): Promise<boolean>;
  /** Reports every group now, and resolves once the callbacks have returned. */
  flush(): Promise<void>;
}

/** `onUnheard` gets the records of a group for which `onError` has thrown. */
export function createErrorReporter(
  { clock }: Context,
  onError: (error: DeliveryError) => Promise<unknown>,
  onReject: ((rejection: Rejection) => Promise<unknown>) | undefined,
  onUnheard: (remains: Remains, cause: unknown) => void,
): ErrorReporter {
  /** Bad records have a reason each, so they share one group, under the key `groups`. */
  const groups = new Map<unknown, Remains & { cause: unknown }>();
  const calls = new Set<Promise<unknown>>();
  const timer = new Timer(clock, reportAll);
  let characters = 0;
  let isReporting = false;

  function track(pending: Promise<unknown>): void {
    calls.add(pending);
    pending.then(() => calls.delete(pending));
  }

  function reportAll(): void {
    const all = [...groups.values()];
    groups.clear();
    timer.clear();
    characters = 0;
    isReporting = true;
    for (const group of all) track(call(group).catch((cause) => onUnheard(group, cause)));
    isReporting = false;
  }

  function call(group: Remains & { cause: unknown }): Promise<unknown> {
    return onError(new DeliveryError(group.cause, { ...group, pointsHeld: 0 }));
  }

  function report(cause: unknown, undelivered: readonly string[], rejection?: Rejection): void {
    const key = rejection ? groups : cause;
    const group = groups.get(key) ?? { cause, undelivered: [], rejected: [] };
    groups.set(key, group);
    pushAll(group.undelivered, undelivered);
    if (rejection) group.rejected.push(rejection);
    for (const text of rejection ? [rejection.line] : undelivered) {
      characters += text.length + UPKEEP_CHARACTERS;
    }
    // An `onError` that adds records again must not be called from inside itself.
    if (characters > MAX_GROUP_CHARACTERS && !isReporting) reportAll();
    else timer.set(MAX_REPORT_DELAY_MS);
  }

  return {
    report,
    reject(rejection) {
      const fail = (cause: unknown): void => report(cause, [], rejection);
      if (onReject) track(onReject(rejection).catch(fail));
      else fail(unhandledRejection(rejection));
    },
    reportNow: (rejection) =>
      (onReject?.(rejection) ??
        call({ cause: unhandledRejection(rejection), undelivered: [], rejected: [rejection] }))
        .then(() => true, () => false),
    async flush() {
      await Promise.all(calls);
      reportAll();
      await Promise.all(calls);
    },
  };
}
