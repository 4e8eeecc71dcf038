import type { Clock } from "../../../base/async/clock.ts";
import { attempt } from "../../../base/attempt.ts";
import { messageOf, shorten } from "../../../base/messages.ts";
import { KnownCause } from "../../causes.ts";
import type { DeliveryOptions } from "../../options.ts";
import { NOT_SENT, type Setback, type Verdict } from "../verdict.ts";
import type { Answer } from "./answer.ts";
import { compress, type CompressionOptions } from "./compression.ts";
import { CANCELLED, type Exchange, type Exchanges } from "./exchanges.ts";
import { proxyHint } from "./proxy.ts";

type Bytes = Uint8Array<ArrayBuffer>;

/** A longer `Retry-After` is cut to this. */
const MAX_RETRY_AFTER_MS = 3_600_000;
const MAX_QUOTED_CHARACTERS = 500;

/** What all of a sink's clients share. */
export interface ClientParts {
  readonly options: CompressionOptions & Pick<DeliveryOptions<never>, "fetch">;
  /** The headers that hold the credentials. */
  readonly credentials: Readonly<Record<string, string>>;
  /** Text that no message may hold. */
  readonly secrets: readonly string[];
  readonly requestTimeoutMs: number;
  readonly clock: Clock;
  readonly exchanges: Exchanges;
}

/** A request that got no answer, and what that means. */
export class NoAnswer extends Error {
  readonly verdict: Verdict;

  constructor(verdict: Verdict) {
    super();
    this.verdict = verdict;
  }
}

/** Makes requests to one node, and words what goes wrong with them. */
export class HttpClient {
  readonly url: string;
  readonly #parts: ClientParts;

  constructor(url: string, parts: ClientParts) {
    this.url = url;
    this.#parts = parts;
  }

  /** Compresses `bytes`, or returns the same array if compression is off. */
  async compress(bytes: Bytes): Promise<Bytes> {
    return await compress(bytes, this.#parts.options) ?? bytes;
  }

  /** Posts records, compressed unless that is turned off. */
  async post(path: string, bytes: Bytes, headers: Record<string, string>): Promise<Answer> {
    const packed = await compress(bytes, this.#parts.options);
    if (!packed) return this.request(path, { body: bytes, headers });
    return this.request(path, {
      body: packed,
      headers: { ...headers, "content-encoding": "gzip" },
    });
  }

  /** Makes a request with credentials. It throws `NoAnswer`, and nothing else. */
  request(
    path: string,
    { body, headers }: Partial<Pick<Exchange, "body" | "headers">> = {},
  ): Promise<Answer> {
    return this.#exchange({
      url: this.url + path,
      headers: { ...this.#parts.credentials, ...headers },
      body,
      timeoutMs: this.#parts.requestTimeoutMs,
      isPing: false,
    });
  }

  /** Asks, without credentials, whether anything is there. */
  ping(path: string, timeoutMs: number): Promise<Answer> {
    const url = this.url + path;
    return this.#exchange({ url, headers: {}, body: undefined, timeoutMs, isPing: true });
  }

  /** Text from outside, short and without secrets. */
  redact(text: string): string {
    for (const secret of this.#parts.secrets) text = text.replaceAll(secret, "***");
    return shorten(text.trim(), MAX_QUOTED_CHARACTERS);
  }

  /** A message that quotes `answer`, and ends with `hint` if there is one. */
  quote({ status, text }: Answer, hint = ""): string {
    const said = text.trim() === "" ? "" : `: ${this.redact(text)}`;
    return `${this.url} answered ${status}${said}${hint === "" ? "" : `. ${hint}`}`;
  }

  /** A verdict that no retry would help. */
  fatal(answer: Answer, code: "denied" | "not-found" | "other", hint: string): Setback {
    const error = new KnownCause(code, this.quote(answer, hint), answer.status);
    return { kind: "fatal", error, isDenied: code === "denied" };
  }

  /** A verdict to try again, after the wait that `answer` asks for. */
  retry(answer: Answer): Setback {
    const asked = answer.headers.get("retry-after") ?? "";
    // The server's own date does not depend on this machine's clock being right.
    const now = Date.parse(answer.headers.get("date") ?? "") || this.#parts.clock.wallTime();
    const ms = /^\d+$/.test(asked) ? Number(asked) * 1000 : Date.parse(asked) - now;
    const afterMs = ms >= 0 ? Math.min(ms, MAX_RETRY_AFTER_MS) : undefined;
    const error = new KnownCause(
      "unavailable",
      this.quote(answer, "Check the server's log if this goes on"),
      answer.status,
    );
    return { kind: "retry", error, afterMs };
  }

  /** The verdict on an answer which says that the place to write to does not exist. */
  missing(answer: Answer): Setback {
    return this.fatal(answer, "not-found", "Create it first");
  }

  /** What an answer means that is no success, going by its status alone. */
  verdictByStatus(answer: Answer): Verdict {
    const { status } = answer;
    if (status === 413) {
      return {
        kind: "tooLarge",
        code: "too-large",
        reason: this.quote(answer, "Shorten the record"),
      };
    }
    if (status === 408 || status === 429 || (status >= 500 && status !== 501)) {
      return { ...this.retry(answer), isUnknown: status === 500 };
    }
    if (status === 401 || status === 403) return this.fatal(answer, "denied", CHECK_CREDENTIALS);
    return this.fatal(answer, status === 404 ? "not-found" : "other", hintForAnswer(answer));
  }

  async #exchange(exchange: Exchange): Promise<Answer> {
    try {
      return await this.#parts.exchanges.run(exchange);
    } catch (error) {
      throw new NoAnswer(error === CANCELLED ? NOT_SENT : this.#silence(error));
    }
  }

  /** The verdict on a request for which `fetch` has thrown `error`. */
  #silence(error: unknown): Setback {
    const name = attempt(() => (error as Error).name);
    const cause = attempt(() => (error as Error).cause);
    // Node names each address that it tried only in `errors`.
    const inner = (cause as AggregateError | undefined)?.errors?.[0] ?? cause;
    const why = messageOf(error) + (inner ? `: ${messageOf(inner)}` : "");
    const hasTimedOut = why.startsWith("timed out after");
    const verdict = (kind: Setback["kind"], hint: string): Setback => ({
      kind,
      error: new KnownCause(
        "unreachable",
        `No answer from ${this.url} (${this.redact(why)}). ${hint}`,
      ),
      isSilent: true,
      hasTimedOut,
    });
    if (name === "NotCapable" || name === "PermissionDenied") {
      return verdict("fatal", "Run Deno with --allow-net");
    }
    if (/certificate/i.test(why)) return verdict("fatal", UNTRUSTED);
    const hint = hasTimedOut ? TIMED_OUT : hintForSilence(this.url, why);
    const proxy = this.#parts.options.fetch ? undefined : proxyHint(this.url);
    return verdict("retry", proxy ? `${proxy}. ${hint}` : hint);
  }
}

const CHECK_CREDENTIALS =
  'Check the credentials ("username" and "password", or "token"), and their rights';
const UNTRUSTED =
  "Its TLS certificate is not trusted. Name its CA's file in NODE_EXTRA_CA_CERTS or DENO_CERT";
const TIMED_OUT = "Check that the server is up, or raise requestTimeoutMs and " +
  "connectionTimeoutMs, which are milliseconds";

/** How Go's servers and nginx answer a request without TLS on a port that has it. */
const WANTS_TLS =
  /^(Client sent an HTTP request to an HTTPS server|<html>\s*<head><title>400 The plain HTTP request)/;
/** Other servers end such a connection, or answer with bytes that are not HTTP. */
const CUT_OFF = /closed|reset|invalid HTTP|malformed|does not match the HTTP/i;

function hintForSilence(url: string, why: string): string {
  const hint = "Check that the server is running at that host and port";
  if (url.startsWith("https")) return `${hint}, and that it speaks https, not http`;
  return CUT_OFF.test(why) ? `${hint}, and that it speaks http, not https` : hint;
}

function hintForAnswer({ status, text }: Answer): string {
  if (WANTS_TLS.test(text)) return 'That port speaks TLS. Start "url" with https://';
  // A browser gives a redirect the status 0.
  if (status === 0 || (status >= 300 && status < 400)) {
    return 'Redirects are not followed: set "url" to the final address';
  }
  if (status < 300 || status === 404 || status === 405) {
    return 'Check that "url" is the server\'s base address';
  }
  return "Check the log of the server, and of any proxy before it";
}
