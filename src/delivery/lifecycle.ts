import type { Clock } from "../base/async/clock.ts";
import { type Changes, Notifier } from "../base/async/notifier.ts";
import type { SinkEvent } from "./events.ts";
import type { Limits } from "./limits.ts";

/** The phases of a sink, in order. It never goes back. */
const PHASES = [
  "opening", // The checkpoint is being read. Nothing is sent yet.
  "running",
  "closing", // It takes no new records, and delivers those that it has.
  "stopping", // It sends nothing more, and holds or hands back what is left.
  "stopped", // Every record is accounted for.
] as const;

export type Phase = typeof PHASES[number];

/** The lifecycle as the engine's parts see it. They cannot change it. */
export interface Status {
  readonly phase: Phase;
  /** Why the sink stopped, unless it closed normally. */
  readonly failure: { cause: unknown } | undefined;
  readonly changed: Changes;
  hasReached(phase: Phase): boolean;
}

/** What every part of the engine is given. */
export interface Context {
  readonly limits: Limits;
  readonly clock: Clock;
  readonly status: Status;
  readonly emit: (event: SinkEvent) => void;
}

/** The phase of one sink. Only the engine advances it. */
export class Lifecycle implements Status {
  phase: Phase = "opening";
  failure: Status["failure"];
  readonly changed = new Notifier();

  hasReached(phase: Phase): boolean {
    return PHASES.indexOf(this.phase) >= PHASES.indexOf(phase);
  }

  /** Moves on to `phase`, and returns false if the sink is already there or past it. */
  advance(phase: Phase, failure = this.failure): boolean {
    if (this.hasReached(phase)) return false;
    this.phase = phase;
    this.failure = failure;
    this.changed.notify();
    return true;
  }
}
