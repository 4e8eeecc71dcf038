import type { Clock } from "../../../base/async/clock.ts";
import { readAll } from "../../../base/async/streams.ts";
import { toText } from "../../../base/bytes.ts";
import type { DeliveryOptions } from "../../options.ts";
import type { Status } from "../../status.ts";
import type { Answer } from "./answer.ts";

/** The rest of a longer answer is not read. */
const MAX_ANSWER_BYTES = 4 << 20;

/** What a ping rejects with when nobody needs its answer any more. */
export const CANCELLED: unique symbol = Symbol("cancelled");

/** One request. It is a POST if it has a body. */
export interface Exchange {
  readonly url: string;
  readonly headers: Record<string, string>;
  readonly body: Uint8Array<ArrayBuffer> | string | undefined;
  readonly timeoutMs: number;
  readonly isPing: boolean;
}

/** What exchanges work with. */
export interface ExchangesParts {
  readonly options: Pick<DeliveryOptions<never>, "fetch" | "headers">;
  readonly clock: Clock;
  readonly status: Status;
}

/** The only caller of `fetch`. It knows the requests that are under way, and can cut them short. */
export class Exchanges {
  readonly #parts: ExchangesParts;
  readonly #running = new Map<AbortController, Exchange>();

  constructor(parts: ExchangesParts) {
    this.#parts = parts;
  }

  /** Makes a request and reads its answer. It rejects as `fetch` does, and after the timeout. */
  async run(exchange: Exchange): Promise<Answer> {
    const { clock, status } = this.#parts;
    if (status.abortion) throw status.abortion.cause;
    const controller = new AbortController();
    const { signal } = controller;
    const cancelTimeout = clock.after(exchange.timeoutMs, () => {
      controller.abort(new Error(`timed out after ${exchange.timeoutMs} ms`));
    });
    this.#running.set(controller, exchange);
    try {
      // A custom `fetch` may ignore the signal.
      return await new Promise((resolve, reject) => {
        signal.addEventListener("abort", () => reject(signal.reason));
        this.#fetch(exchange, signal).then(resolve, reject);
      });
    } finally {
      cancelTimeout();
      this.#running.delete(controller);
    }
  }

  abortAll(cause: unknown): void {
    for (const controller of this.#running.keys()) controller.abort(cause);
  }

  cancelPings(): void {
    for (const [controller, { isPing }] of this.#running) if (isPing) controller.abort(CANCELLED);
  }

  async #fetch({ url, headers, body }: Exchange, signal: AbortSignal): Promise<Answer> {
    // Workers throws if `fetch` is called as a method.
    const { fetch: send = fetch, headers: given = {} } = this.#parts.options;
    const extra = Object.entries(given).map(([name, value]) => [name.toLowerCase(), value]);
    const response = await send(url, {
      method: body === undefined ? "GET" : "POST",
      headers: { ...Object.fromEntries(extra), ...headers },
      body: body ?? null,
      // Following a redirect would turn the POST into a GET.
      redirect: "manual",
      signal,
    });
    const text = toText(await readAll(response.body, MAX_ANSWER_BYTES));
    return { status: response.status, headers: response.headers, text };
  }
}
