import { inTime, SYSTEM_CLOCK } from "../base/async/clock.ts";
import { checkOptions, integer, without } from "../base/options.ts";
import { portOf, type SubmitPort } from "../delivery/submit.ts";
import {
  OPENGEMINI_RULES,
  openGeminiSink,
  type OpenGeminiSinkOptions,
} from "../destinations/opengemini/sink.ts";
import { ENDPOINT_RULES, type EndpointOptions, endpointSettings } from "../source/options.ts";
import { endpoint } from "../source/reader.ts";
import { WriteSubmitter } from "../source/submission.ts";
import { durableObjectStore, type ObjectStorage } from "../stores/durable_object.ts";
import { deferTakeover } from "./defer_takeover.ts";

/** The part of a Durable Object's `ctx` that the object uses. */
export interface ObjectState {
  /** Holds the records, and the alarm that drains them. */
  storage: ObjectStorage & { setAlarm(time: number): Promise<void> };
}

/** A Durable Object that holds records, and drains them to openGemini. */
export interface IngestObject {
  /** Takes the requests that `ingestHandler` takes, and answers once they are durable. */
  fetch(request: Request): Promise<Response>;
  /** Drains what is held, and sets the alarm again while anything is. */
  alarm(): Promise<void>;
}

/**
 * Options of {@linkcode ingestObject}: those of the sink, where `ordered` is on by default, and
 * those of an endpoint, where `auth` defaults to `"none"` since only a binding reaches an object.
 */
export interface IngestObjectOptions extends
  Omit<
    OpenGeminiSinkOptions<never>,
    "schema" | "converter" | "precision" | "checkpoint" | "signal"
  >,
  Partial<EndpointOptions> {
  /**
   * The most bytes of records that one object holds. Past it, requests get a 503.
   *
   * @default 1073741824
   */
  maxStoredBytes?: number | undefined;
}

/** With this header, the object answers 400 to bad lines, so that the router learns of them. */
export const REPORT_HEADER = "x-opengemini-sink-report";

/** How long after a request or an alarm the next alarm rings, and how long one drains. */
const ALARM_DELAY_MS = 2000;
const DRAIN_MS = 20_000;

const SINK_RULES = without(
  OPENGEMINI_RULES,
  "schema",
  "converter",
  "precision",
  "checkpoint",
  "signal",
);
const RULES = {
  ...SINK_RULES,
  ...ENDPOINT_RULES,
  auth: { ...ENDPOINT_RULES.auth, required: false },
  maxStoredBytes: integer(1),
};

/** The options among `options` that `rules` names. */
function pick<O>(options: object, rules: object): O {
  return Object.fromEntries(Object.entries(options).filter(([key]) => key in rules)) as O;
}

/** A sink on an object's storage, for as long as the object is in memory. */
interface Session {
  port: SubmitPort;
  fetch: (request: Request) => Promise<Response>;
}

/**
 * Makes the class of a Durable Object that answers a write once its storage has the records,
 * batches across requests, and drains by alarm through outages and evictions.
 *
 * @throws {TypeError} If `optionsOf` is not a function. A wrong option throws at the first request.
 *
 * @example
 * ```ts
 * import { ingestObject } from "opengemini-sink/cloudflare";
 *
 * export class Ingest extends ingestObject((env: { OPENGEMINI_URL: string }) => ({
 *   url: env.OPENGEMINI_URL,
 *   database: "telegraf",
 *   onReject: ({ reason, line }) => console.warn(reason, line),
 * })) {}
 * ```
 */
export function ingestObject<Env>(
  optionsOf: (env: Env) => IngestObjectOptions,
): new (ctx: ObjectState, env: Env) => IngestObject {
  if (typeof optionsOf !== "function") {
    throw new TypeError("ingestObject needs a function that gives the options: (env) => ({ … })");
  }
  return class extends Ingest {
    constructor(ctx: ObjectState, env: Env) {
      super(ctx.storage, () => optionsOf(env));
    }
  };
}

class Ingest implements IngestObject {
  readonly #storage: ObjectState["storage"];
  readonly #readOptions: () => IngestObjectOptions;
  #session: Session | undefined;
  #alarm: Promise<void> | undefined;
  #requests = 0;

  constructor(storage: ObjectState["storage"], readOptions: () => IngestObjectOptions) {
    this.#storage = storage;
    this.#readOptions = readOptions;
  }

  fetch(request: Request): Promise<Response> {
    return this.#currentSession().fetch(request);
  }

  async alarm(): Promise<void> {
    this.#alarm = undefined;
    let drained = false;
    // After six alarms that throw there is never another, so this one must not.
    try {
      const { port } = this.#currentSession();
      await inTime(port.clock, DRAIN_MS, port.settled());
      drained = port.isOpen() && port.counts.held + port.counts.pending + this.#requests === 0;
    } catch {
      // The next alarm tries again, perhaps after a deploy that mends the options.
    }
    if (!drained) await this.#arm();
  }

  #arm(): Promise<void> {
    this.#alarm ??= this.#storage.setAlarm(SYSTEM_CLOCK.now() + ALARM_DELAY_MS).catch((error) => {
      this.#alarm = undefined;
      throw error;
    });
    return this.#alarm;
  }

  /** The session, which is a new one after a sink has failed. */
  #currentSession(): Session {
    if (!this.#session?.port.isOpen()) this.#session = this.#openSession();
    return this.#session;
  }

  #openSession(): Session {
    const options = this.#readOptions();
    checkOptions(options, RULES);
    const { auth = "none", onReject, maxStoredBytes, ...rest } = options;
    const settings = endpointSettings({ ...pick<object>(rest, ENDPOINT_RULES), auth });
    const store = durableObjectStore(this.#storage);
    const sink = openGeminiSink<never>({
      ordered: true,
      ...pick<OpenGeminiSinkOptions<never>>(rest, SINK_RULES),
      onReject,
      checkpoint: {
        store: this.#session ? store : deferTakeover(store),
        id: "ingest",
        maxStoredBytes,
      },
    });
    const port = portOf(sink);
    const submitter = new WriteSubmitter(port, settings, { storesFirst: true });
    const fetch = endpoint(settings, async (head) => {
      this.#requests++;
      try {
        await this.#arm();
        const rejected = await submitter.submit(head);
        const isReported = head.request.headers.has(REPORT_HEADER);
        return head.answer(rejected, isReported ? { badLineStatus: 400 } : settings);
      } finally {
        this.#requests--;
      }
    });
    return { port, fetch };
  }
}
