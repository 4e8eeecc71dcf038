import { MAX_ANSWER_BYTES, MAX_RETRY_AFTER_MS } from "../constants.ts";
import { attempt } from "../../base/attempt.ts";
import { toText } from "../../base/bytes.ts";
import { gzip, isGzip } from "../../base/gzip.ts";
import { messageOf, shorten } from "../../base/messages.ts";
import { callOption } from "../../base/options.ts";
import { readAll } from "../../base/async/streams.ts";
import type { Clock } from "../../base/async/clock.ts";
import { NOT_SENT, type Setback, type Verdict } from "./verdict.ts";
import type { DeliveryOptions } from "../options.ts";

/** A server's whole answer. */
export interface Answer {
  status: number;
  headers: Headers;
  text: string;
}

/** What all of a sink's requests share. */
export interface HttpSettings
  extends Pick<DeliveryOptions<never>, "fetch" | "compression" | "gzip" | "headers"> {
  /** Its headers hold the credentials. */
  destination: { readonly headers: Readonly<Record<string, string>> };
  /** Text that no message may hold. */
  secrets: readonly (string | undefined)[];
  requestTimeoutMs: number;
  clock: Clock;
  /** Each request that is under way, and whether it is a ping. */
  running: Map<AbortController, boolean>;
  /** Throws once the sink has been aborted, so that no request starts after that. */
  throwIfAborted(): void;
}

/** One request. It is a POST if it has a body. */
export interface Request {
  body?: Uint8Array<ArrayBuffer> | string | undefined;
  headers?: Record<string, string> | undefined;
}

/** A request that got no answer, and what that means. */
export class NoAnswer extends Error {
  readonly verdict: Verdict;

  constructor(verdict: Verdict) {
    super();
    this.verdict = verdict;
  }
}

const NO_HEADERS = {};

/** The JSON of an answer, or an empty object. */
export function jsonOf({ text }: Answer): Record<string, unknown> {
  return Object(attempt(() => JSON.parse(text)));
}

/** `answer`, with the server's message in the place of its JSON. */
export function unwrapped(answer: Answer): Answer {
  const { error, message = error } = jsonOf(answer);
  return typeof message === "string" ? { ...answer, text: message } : answer;
}

/** A query string of the parameters that have a value. */
export function queryOf(parameters: Record<string, string | undefined>): string {
  return Object.entries(parameters).filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${encodeURIComponent(value!)}`).join("&");
}

/** Makes requests to one node, and words what goes wrong with them. */
export class HttpClient {
  readonly url: string;
  readonly #settings: HttpSettings;

  constructor(url: string, settings: HttpSettings) {
    this.url = url;
    this.#settings = settings;
  }

  /** Compresses `bytes`, or returns the same array if compression is off. */
  async compress(bytes: Uint8Array<ArrayBuffer>): Promise<Uint8Array<ArrayBuffer>> {
    const { compression, gzip: custom } = this.#settings;
    if (compression === "none") return bytes;
    if (!custom) return gzip(bytes);
    const packed = await callOption("gzip", () => custom(bytes));
    if (packed instanceof Uint8Array && isGzip(packed)) return packed as Uint8Array<ArrayBuffer>;
    throw new TypeError(
      'The "gzip" function did not return gzip. Return a Uint8Array, as gzipSync does',
    );
  }

  /** Posts records, compressed unless that is turned off. */
  async post(
    path: string,
    bytes: Uint8Array<ArrayBuffer>,
    headers: Record<string, string>,
  ): Promise<Answer> {
    if (this.#settings.compression !== "none") {
      bytes = await this.compress(bytes);
      headers = { ...headers, "content-encoding": "gzip" };
    }
    return this.request(path, { body: bytes, headers });
  }

  /** Makes a request with credentials. It throws `NoAnswer`, and nothing else. */
  request(path: string, { body, headers }: Request = {}): Promise<Answer> {
    const { destination, requestTimeoutMs } = this.#settings;
    return this.#exchange(path, { ...destination.headers, ...headers }, body, requestTimeoutMs);
  }

  /** Asks, without credentials, whether anything is there. */
  ping(path: string, timeoutMs: number): Promise<Answer> {
    return this.#exchange(path, NO_HEADERS, undefined, timeoutMs);
  }

  async #exchange(
    path: string,
    own: Record<string, string>,
    body: Request["body"],
    timeoutMs: number,
  ): Promise<Answer> {
    const { fetch: send = fetch, clock, running } = this.#settings;
    const headers = Object.fromEntries(
      Object.entries(this.#settings.headers ?? {}).map((
        [name, value],
      ) => [name.toLowerCase(), value]),
    );
    const controller = new AbortController();
    const { signal } = controller;
    const cancel = clock.after(timeoutMs, () => {
      controller.abort(new Error(`timed out after ${timeoutMs} ms`));
    });
    running.set(controller, own === NO_HEADERS);
    const exchange = async (): Promise<Answer> => {
      this.#settings.throwIfAborted();
      const response = await send(this.url + path, {
        method: body === undefined ? "GET" : "POST",
        headers: { ...headers, ...own },
        body: body ?? null,
        // Following a redirect would turn the POST into a GET.
        redirect: "manual",
        signal,
      });
      const text = toText(await readAll(response.body, MAX_ANSWER_BYTES));
      return { status: response.status, headers: response.headers, text };
    };
    try {
      // A custom `fetch` may ignore the signal.
      return await new Promise((resolve, reject) => {
        signal.addEventListener("abort", () => reject(signal.reason));
        exchange().then(resolve, reject);
      });
    } catch (error) {
      throw error === NOT_SENT ? new NoAnswer(NOT_SENT) : this.#noAnswer(error);
    } finally {
      cancel();
      running.delete(controller);
    }
  }

  #noAnswer(error: unknown): NoAnswer {
    const { name, cause } = Object(error) as Partial<Error>;
    // Node names each address that it tried only in `errors`.
    const inner = cause instanceof AggregateError ? cause.errors[0] : cause;
    const why = messageOf(error) + (inner ? `: ${messageOf(inner)}` : "");
    const isForbidden = name === "NotCapable" || name === "PermissionDenied";
    const isUntrusted = /certificate/i.test(why);
    const hint = isForbidden
      ? "Run Deno with --allow-net"
      : isUntrusted
      ? "Its TLS certificate is not trusted. Name its CA's file in NODE_EXTRA_CA_CERTS or DENO_CERT"
      : why.startsWith("timed out after")
      ? "Check that the server is up, or raise requestTimeoutMs and connectionTimeoutMs, which are milliseconds"
      : "Check that the server is running at that host and port" +
        (this.url.startsWith("https") ? ", and that it speaks https, not http" : "");
    return new NoAnswer({
      kind: isForbidden || isUntrusted ? "fatal" : "retry",
      error: new Error(`No answer from ${this.url} (${this.redact(why)}). ${hint}`),
      silent: true,
    });
  }

  /** Text from outside, short and without secrets. */
  redact(text: string): string {
    for (const secret of this.#settings.secrets) {
      if (secret) text = text.replaceAll(secret, "***");
    }
    return shorten(text.trim(), 500);
  }

  /** An error that quotes `answer`, with `text` in place of its body. */
  errorOf({ status, text }: Answer, hint = ""): Error {
    const said = text.trim() && `: ${this.redact(text)}`;
    return new Error(`${this.url} answered ${status}${said}${hint && `. ${hint}`}`);
  }

  /** A verdict to try again, after the wait that `answer` asks for. */
  retry(answer: Answer): Setback {
    const asked = answer.headers.get("retry-after") ?? "";
    const ms = /^\d+$/.test(asked)
      ? Number(asked) * 1000
      : Date.parse(asked) - this.#settings.clock.now();
    const afterMs = ms >= 0 ? Math.min(ms, MAX_RETRY_AFTER_MS) : undefined;
    return { kind: "retry", error: this.errorOf(answer), afterMs };
  }

  /** The verdict on an answer which says that the place to write to does not exist. */
  missing(answer: Answer): Setback {
    return { kind: "fatal", error: this.errorOf(answer, "Create it first") };
  }

  /** What an answer means that is no success, going by its status alone. */
  verdictByStatus(answer: Answer): Verdict {
    const { status } = answer;
    if (status === 413) {
      return { kind: "tooLarge", reason: this.errorOf(answer).message };
    }
    if (status === 408 || status === 429 || (status >= 500 && status !== 501)) {
      return { ...this.retry(answer), unknown: status === 500 };
    }
    const denied = status === 401 || status === 403;
    const hint = denied
      ? 'Check the credentials ("username" and "password", or "token"), and their rights'
      : status === 0 || (status >= 300 && status < 400)
      ? 'Redirects are not followed: set "url" to the final address'
      : status < 300 || status === 404 || status === 405
      ? 'Check that "url" is the server\'s base address'
      : "";
    return { kind: "fatal", error: this.errorOf(answer, hint), denied };
  }
}
