import type { Clock } from "../base/async/clock.ts";
import { unavailable } from "./answers.ts";

/** How many lines may be in the sink before any answer has shown how fast the database is. */
const FIRST_WINDOW = 5000;
/** The share of `maxWaitMs` that a request should spend in the sink. */
const TARGET_SHARE = 0.35;
/** Even at the worst, some requests join the line, so that the database is never left idle. */
const MAX_EARLY_REFUSALS = 0.8;

/** Says that a request has left the sink, and whether that was because its time ran out. */
export type Leave = (hasTimedOut: boolean) => void;

/**
 * Lets no more lines into a sink than its database takes in time, so that no work is spent on a
 * request that will get a 503 anyway. The other requests wait in line, in the order that they came.
 */
export interface Admission {
  /** Throws a 503 for a share of new requests while the line is long. It needs no body. */
  refuseEarly(): void;
  /** Waits for the turn of a request of `lines`. It throws a 503 if too little time would be left. */
  enter(lines: number, request: Pick<Request, "signal">): Leave | Promise<Leave>;
}

interface Waiter {
  readonly lines: number;
  readonly since: number;
  readonly admit: () => void;
}

export function createAdmission(clock: Clock, maxWaitMs: number): Admission {
  const line = new Set<Waiter>();
  let window = FIRST_WINDOW;
  let inSink = 0;
  /** Moving averages of the time that requests spend in the sink, and of the lines that they met there. */
  let latencyMs = 0;
  let averageLoad = 0;
  /** About how long a request takes that has the sink to itself. */
  let idleMs = Infinity;

  const first = (): Waiter | undefined => line.values().next().value;
  const fits = (lines: number): boolean => inSink === 0 || inSink + lines <= window;
  /** How long a request may wait in line and still be served. */
  const patienceMs = (): number =>
    Math.max(maxWaitMs / 10, maxWaitMs - Math.max(latencyMs, maxWaitMs * TARGET_SHARE) * 1.6);

  function admitWaiting(): void {
    for (let next; (next = first()) && fits(next.lines);) next.admit();
  }

  function start(lines: number): Leave {
    const startedAt = clock.now();
    const load = inSink += lines;
    return (hasTimedOut) => {
      const ms = Math.max(clock.now() - startedAt, 1);
      inSink -= lines;
      if (hasTimedOut) window = Math.min(window, load / 2);
      else {
        const weight = averageLoad === 0 ? 1 : 1 / 8;
        latencyMs += (ms - latencyMs) * weight;
        averageLoad += (load - averageLoad) * weight;
        idleMs = load === lines ? ms : Math.min(idleMs, ms);
        // Even at a low load, a request may wait one round trip for a slot and then make its own.
        const targetMs = Math.min(
          Math.max(maxWaitMs * TARGET_SHARE, idleMs * 2.2),
          maxWaitMs * 0.7,
        );
        const fitting = averageLoad * targetMs / latencyMs;
        window = latencyMs > targetMs ? Math.min(window, fitting) : Math.max(window, fitting);
      }
      admitWaiting();
    };
  }

  return {
    refuseEarly() {
      const oldest = first();
      if (!oldest) return;
      // Chance decides. Under a fixed limit, each free place would go to the client just served.
      const pressure = (clock.now() - oldest.since) / patienceMs() * 2 - 1;
      if (pressure > 0 && clock.random() < Math.min(pressure, MAX_EARLY_REFUSALS)) {
        throw overloaded();
      }
    },
    enter(lines, request) {
      if (line.size === 0 && fits(lines)) return start(lines);
      const { signal } = request;
      if (signal.aborted) throw unavailable("The client has disconnected");
      return new Promise((resolve, reject) => {
        function leaveLine(): void {
          line.delete(waiter);
          cancel();
          signal.removeEventListener("abort", giveUp);
        }
        function giveUp(): void {
          leaveLine();
          reject(overloaded());
          admitWaiting();
        }
        const waiter = {
          lines,
          since: clock.now(),
          admit: () => (leaveLine(), resolve(start(lines))),
        };
        const cancel = clock.after(patienceMs(), giveUp);
        signal.addEventListener("abort", giveUp);
        line.add(waiter);
      });
    },
  };
}

function overloaded(): Error {
  return unavailable("The database cannot take the records in time");
}
