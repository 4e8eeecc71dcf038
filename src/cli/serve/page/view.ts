// What the status page shows, and what it makes of that. Times are those of the gateway's clock.

import type { Flow, Sample } from "../history.ts";
import type { Occurrence } from "../recent.ts";
import type { PastError } from "../route.ts";

export interface NodeView {
  readonly url: string;
  readonly state: "up" | "down" | "unused";
  readonly lastError: PastError | undefined;
}

export interface RouteView {
  readonly name: string;
  readonly written: number;
  readonly refused: number;
  /** The records that wait to be written, and when the oldest of them came. */
  readonly backlog: number;
  readonly oldestAt: number | undefined;
  /** An error that needs a person, if nothing has been written since. */
  readonly failure: PastError | undefined;
  readonly nodes: readonly NodeView[];
}

export interface View {
  readonly now: number;
  readonly samples: readonly Sample[];
  readonly lastMinute: Flow;
  readonly routes: readonly RouteView[];
  readonly refusals: readonly Occurrence[];
  /** The file in which refused records are kept. */
  readonly refusedPath: string | undefined;
  readonly turnedAway: readonly Occurrence[];
}

/** The gateway's state in one sentence. */
export interface Headline {
  readonly tone: "good" | "idle" | "warning" | "bad";
  readonly text: string;
}

const RECENT_MS = 60_000;
/** A backlog that is older than this is more than the requests under way. */
const LATE_MS = 10_000;

/** The first line that fits decides. */
export function headlineOf({ now, lastMinute, routes, turnedAway }: View): Headline {
  const stuck = routes.filter(isStuck).map(({ name }) => name);
  if (stuck.length > 0) {
    const which = stuck.length < routes.length ? ` for ${stuck.join(", ")}` : "";
    return { tone: "bad", text: `Records${which} are not being stored` };
  }
  if (routes.some(({ backlog, oldestAt = now }) => backlog > 0 && now - oldestAt > LATE_MS)) {
    return { tone: "warning", text: "Records are waiting to be stored" };
  }
  if (turnedAway.some(({ at }) => now - at < RECENT_MS)) {
    return { tone: "warning", text: "Requests are being turned away" };
  }
  if (lastMinute.refused > 0) {
    const share = lastMinute.written > 0 ? "some" : "all";
    return { tone: "warning", text: `Records are arriving, and ${share} are refused` };
  }
  if (lastMinute.received > 0) {
    return { tone: "good", text: "Records are arriving and being stored" };
  }
  return { tone: "idle", text: "No records have arrived in the last minute" };
}

function isStuck({ failure, nodes }: RouteView): boolean {
  return failure !== undefined || nodes.every(({ state }) => state === "down");
}
