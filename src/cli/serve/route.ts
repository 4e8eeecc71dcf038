import { setImmediate } from "node:timers";
import type { Clock } from "../../base/async/clock.ts";
import type { Rejection } from "../../base/codec.ts";
import type { KvStore } from "../../checkpoint/kv_store.ts";
import type { StoreBudget } from "../../delivery/durability/store_budget.ts";
import { DeliveryError } from "../../delivery/error.ts";
import type { SinkEvent } from "../../delivery/events.ts";
import type { Sink } from "../../delivery/sink.ts";
import { portOf } from "../../delivery/submit.ts";
import { openGeminiSinkWith } from "../../destinations/opengemini/sink.ts";
import type { WriteHead } from "../../source/reader.ts";
import { WriteSubmitter } from "../../source/submission.ts";
import { quickGzip } from "../flags.ts";
import type { Place } from "../refused_file.ts";
import type { Log } from "./log.ts";
import { nameOf } from "./places.ts";
import type { Refusals } from "./refusals.ts";
import type { ServeSettings } from "./settings.ts";

/** Docker kills a process 10 s after its SIGTERM, and requests under way may take 4 s of that. */
const CLOSE_TIMEOUT_MS = 5000;

/** Requests that have arrived together then go to the database in one, which costs far less. */
function afterReadySockets(task: () => void): void {
  setImmediate(task);
}

/** What all routes share. */
export interface RouteParts {
  readonly settings: ServeSettings;
  readonly clock: Clock;
  readonly log: Log;
  readonly refusals: Refusals;
  readonly store: KvStore | undefined;
  readonly storeBudget: StoreBudget;
}

/** The message of an error, and when it came. */
export interface PastError {
  readonly message: string;
  readonly at: number;
}

/** The way to one database and retention policy: a sink and a checkpoint of its own. */
export class Route {
  readonly place: Place;
  /** The id of its checkpoint. */
  readonly id: string;
  readonly sink: Sink<never>;
  readonly #parts: RouteParts;
  readonly #submitter: WriteSubmitter;
  readonly #nodeErrors = new Map<string, PastError>();
  #failure: PastError | undefined;

  constructor(place: Place, id: string, parts: RouteParts) {
    const { settings, clock, refusals, store, storeBudget } = parts;
    const { config, maxStoredBytes, endpoint, waitGrowsWithBody } = settings;
    this.place = place;
    this.id = id;
    this.#parts = parts;
    this.sink = openGeminiSinkWith<never, unknown>({
      closeTimeoutMs: CLOSE_TIMEOUT_MS,
      ...config,
      ...place,
      gzip: quickGzip,
      checkpoint: store && { store, id, maxStoredBytes },
      onEvent: (event) => this.#note(event),
    }, { clock, storeBudget, afterOtherCalls: afterReadySockets });
    const port = portOf(this.sink);
    // A held record that cannot be kept in the file stays in the checkpoint.
    port.adopt((rejection) => refusals.keep(place, [rejection]));
    this.#submitter = new WriteSubmitter(port, endpoint, { waitGrowsWithBody });
  }

  /** The latest error that needs a person, such as wrong credentials. */
  get failure(): PastError | undefined {
    return this.#failure;
  }

  lastErrorOf(node: string): PastError | undefined {
    return this.#nodeErrors.get(node);
  }

  /** Resolves with a request's bad lines, once the others are written or held. */
  submit(head: WriteHead): Promise<Rejection[]> {
    return this.#submitter.submit(head);
  }

  /** Every record that was acknowledged is safe afterwards. It throws if the store itself has failed. */
  async close(): Promise<void> {
    try {
      await this.sink.close();
    } catch (error) {
      const isSafe = error instanceof DeliveryError &&
        (error.cause as Error).name !== "CheckpointError";
      if (!isSafe) throw error;
    }
  }

  #note(event: SinkEvent): void {
    const { settings, clock, log } = this.#parts;
    const prefix = settings.databases ? `${nameOf(this.place)}: ` : "";
    if (event.type === "nodeUp") log.add(`${prefix}${event.node} takes writes again`);
    if (event.type !== "nodeDown" && event.type !== "failure") return;
    const error = { message: event.error.message, at: clock.now() };
    if (event.type === "nodeDown") this.#nodeErrors.set(event.node, error);
    else this.#failure = error;
    log.add(prefix + error.message);
  }
}
