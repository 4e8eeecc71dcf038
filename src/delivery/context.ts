import type { Clock } from "../base/async/clock.ts";
import type { Changes } from "../base/async/notifier.ts";
import type { SinkEvent } from "./events.ts";
import type { Limits } from "./limits.ts";

// The phases of a sink, in order. It never goes back.

/** The checkpoint is being read. Nothing is sent yet. */
export const OPENING = 0;
export const RUNNING = 1;
/** The caller has asked it to end. It still takes what it was given, and retries are counted. */
export const FINISHING = 2;
/** It takes no more records, and delivers those that it has. */
export const CLOSING = 3;
/** It sends nothing more, and holds or hands back what is left. */
export const STOPPING = 4;
/** Every record is accounted for. */
export const STOPPED = 5;

/** Why something has failed. A cause may be any value, so it is kept in an object. */
export interface Failure {
  readonly cause: unknown;
}

/** Where a sink is in its life. Only the engine changes this. */
export interface Status {
  readonly phase: number;
  /** Why the sink stopped, unless it closed normally. */
  readonly failure: Failure | undefined;
  readonly changes: Changes;
}

/** What every part of the engine is given. */
export interface Context {
  readonly limits: Limits;
  readonly clock: Clock;
  readonly status: Status;
  readonly emit: (event: SinkEvent) => void;
}
