import type { Clock } from "../base/async/clock.ts";
import { unavailable } from "./answers.ts";

/** How many lines may be in the sink before any answer has shown how fast the database is. */
const FIRST_WINDOW = 5000;
/** The share of `maxWaitMs` that a request should spend in the sink. */
const TARGET_SHARE = 0.35;
/** Even at the worst, some requests join the line, so that the database is never left idle. */
const MAX_EARLY_REFUSALS = 0.8;

/** Says that a request has left the sink, and whether that was because its time ran out. */
export type Leave = (outcome: { hasTimedOut: boolean }) => void;

interface Waiter {
  readonly lines: number;
  readonly since: number;
  readonly admit: () => void;
}

/**
 * Lets no more lines into a sink than its database takes in time, so that no work is spent on a
 * request that will get a 503 anyway. The other requests wait in line, in the order that they came.
 */
export class Admission {
  readonly #clock: Clock;
  readonly #maxWaitMs: number;
  readonly #line = new Set<Waiter>();
  /** How many lines may be in the sink, and how many are. */
  #window = FIRST_WINDOW;
  #inSink = 0;
  /** Moving averages of the time that requests spend in the sink, and of the lines that they met there. */
  #latencyMs = 0;
  #averageLoad = 0;
  /** About how long a request takes that has the sink to itself. */
  #idleMs = Infinity;

  constructor(clock: Clock, maxWaitMs: number) {
    this.#clock = clock;
    this.#maxWaitMs = maxWaitMs;
  }

  /** Throws a 503 for a share of new requests while the line is long. It needs no body. */
  refuseEarly(): void {
    const [oldest] = this.#line;
    if (!oldest) return;
    // Chance decides. Under a fixed limit, each free place would go to the client just served.
    const pressure = (this.#clock.now() - oldest.since) / this.#patienceMs() * 2 - 1;
    if (pressure > 0 && this.#clock.random() < Math.min(pressure, MAX_EARLY_REFUSALS)) {
      throw overloaded();
    }
  }

  /** Waits for the turn of a request of `lines`. It throws a 503 if too little time would be left. */
  enter(lines: number, request: Pick<Request, "signal">): Leave | Promise<Leave> {
    if (this.#line.size === 0 && this.#fits(lines)) return this.#start(lines);
    const { signal } = request;
    if (signal.aborted) throw unavailable("The client has disconnected");
    return new Promise((resolve, reject) => {
      const leaveLine = (): void => {
        this.#line.delete(waiter);
        cancelTimer();
        signal.removeEventListener("abort", giveUp);
      };
      const giveUp = (): void => {
        leaveLine();
        reject(overloaded());
        this.#admitWaiting();
      };
      const admit = (): void => {
        leaveLine();
        resolve(this.#start(lines));
      };
      const waiter = { lines, since: this.#clock.now(), admit };
      const cancelTimer = this.#clock.after(this.#patienceMs(), giveUp);
      signal.addEventListener("abort", giveUp);
      this.#line.add(waiter);
    });
  }

  #fits(lines: number): boolean {
    return this.#inSink === 0 || this.#inSink + lines <= this.#window;
  }

  /** How long a request may wait in line and still be served. */
  #patienceMs(): number {
    const expectedMs = Math.max(this.#latencyMs, this.#maxWaitMs * TARGET_SHARE);
    return Math.max(this.#maxWaitMs / 10, this.#maxWaitMs - expectedMs * 1.6);
  }

  #admitWaiting(): void {
    for (const waiter of this.#line) {
      if (!this.#fits(waiter.lines)) return;
      waiter.admit();
    }
  }

  #start(lines: number): Leave {
    const startedAt = this.#clock.now();
    this.#inSink += lines;
    const load = this.#inSink;
    return ({ hasTimedOut }) => {
      this.#inSink -= lines;
      if (hasTimedOut) this.#window = Math.min(this.#window, load / 2);
      else this.#learn({ lines, load, ms: Math.max(this.#clock.now() - startedAt, 1) });
      this.#admitWaiting();
    };
  }

  /** Fits the window to a request of `lines`, which took `ms` among a `load` of lines. */
  #learn({ lines, load, ms }: { lines: number; load: number; ms: number }): void {
    const weight = this.#averageLoad === 0 ? 1 : 1 / 8;
    this.#latencyMs += (ms - this.#latencyMs) * weight;
    this.#averageLoad += (load - this.#averageLoad) * weight;
    this.#idleMs = load === lines ? ms : Math.min(this.#idleMs, ms);
    // Even at a low load, a request may wait one round trip for a slot and then make its own.
    const wantedMs = Math.max(this.#maxWaitMs * TARGET_SHARE, this.#idleMs * 2.2);
    const targetMs = Math.min(wantedMs, this.#maxWaitMs * 0.7);
    const fitting = this.#averageLoad * targetMs / this.#latencyMs;
    const isSlow = this.#latencyMs > targetMs;
    this.#window = isSlow ? Math.min(this.#window, fitting) : Math.max(this.#window, fitting);
  }
}

function overloaded(): Error {
  return unavailable("The database cannot take the records in time");
}
