import type { Clock } from "../base/async/clock.ts";
import type { SinkEvent } from "./events.ts";
import type { Limits } from "./limits.ts";
import type { Status } from "./status.ts";

export type { Failure, Status } from "./status.ts";

/** What every part of the engine is given. */
export interface Context {
  readonly limits: Limits;
  readonly clock: Clock;
  readonly status: Status;
  readonly emit: (event: SinkEvent) => void;
}
