import type { Clock } from "../base/async/clock.ts";
import { Notifier, until, untilOrAfter } from "../base/async/notifier.ts";
import { messageOf } from "../base/messages.ts";
import type { Precision } from "../base/time/time.ts";
import { parseLine } from "../line_protocol/reading/parser.ts";
import type { Line } from "../line_protocol/reading/splitter.ts";
import { formatPoint } from "../line_protocol/writing/format.ts";
import { unavailable } from "./answers.ts";
import type { Share } from "./budget.ts";
import type { EndpointSettings } from "./options.ts";

/** The good records of one request, and the lines that they were made of. */
export interface ParsedRequest<T> {
  readonly records: (T | undefined)[];
  readonly lines: readonly Line[];
  readonly precision: Precision;
  readonly share: Share;
}

/** An acknowledged request. Its records before `next` have been read. */
interface Queued<T> extends ParsedRequest<T> {
  next: number;
}

export interface QueueSettings extends Pick<EndpointSettings, "maxWaitMs" | "onReject"> {
  readonly clock: Clock;
  readonly maxQueuedRequests: number;
}

const CLOSED = "The source is closed";

/** The requests of a source, from their 204 until its stream has given out their records. */
export class RequestQueue<T> {
  readonly #settings: QueueSettings;
  readonly #changes = new Notifier();
  readonly #requests: Queued<T>[] = [];
  readonly #unread: T[] = [];
  /** Requests that have a place in the queue, and are being parsed. */
  #reserved = 0;
  #phase: "open" | "closed" | "cancelled" = "open";

  constructor(settings: QueueSettings) {
    this.#settings = settings;
  }

  /** Throws a 503 once the source is closed. */
  checkOpen(): void {
    if (this.#phase !== "open") throw unavailable(CLOSED);
  }

  /** Waits for a place in the queue, which is kept until `endReservation`; or throws a 503. */
  async reserve(): Promise<void> {
    const { clock, maxWaitMs, maxQueuedRequests } = this.#settings;
    let isPlaced = false;
    await untilOrAfter(clock, maxWaitMs, this.#changes, () => {
      if (isPlaced || this.#phase !== "open") return true;
      isPlaced = this.#requests.length + this.#reserved < maxQueuedRequests;
      if (isPlaced) this.#reserved++;
      return isPlaced;
    });
    if (isPlaced) return;
    this.checkOpen();
    throw unavailable("The queue is full");
  }

  /** Queues a request that has reserved its place. It throws a 503 if nobody would read it. */
  add(request: ParsedRequest<T>): void {
    if (this.#phase === "cancelled") throw unavailable(CLOSED);
    if (request.records.length === 0) return;
    this.#requests.push({ ...request, share: request.share.transfer(), next: 0 });
  }

  endReservation(): void {
    this.#reserved--;
    this.#changes.notify();
  }

  close(): void {
    if (this.#phase === "open") this.#phase = "closed";
    this.#changes.notify();
  }

  /** Gives the next record to the stream, or closes it after the last. */
  async pull(controller: ReadableStreamDefaultController<T>): Promise<void> {
    const isReady = (): boolean =>
      this.#requests.length > 0 || (this.#phase !== "open" && this.#reserved === 0);
    if (!isReady()) await until(this.#changes, isReady);
    if (this.#phase === "cancelled") return;
    const [first] = this.#requests;
    if (!first) return controller.close();
    const record = first.records[first.next] as T;
    first.records[first.next++] = undefined;
    if (first.next === first.records.length) {
      this.#requests.shift();
      first.share.release();
      this.#changes.notify();
    }
    controller.enqueue(record);
  }

  /** Gives each queued record to `onReject`, or else keeps it for `takeUnread`. */
  async cancel(cause: unknown): Promise<void> {
    this.#phase = "cancelled";
    this.#changes.notify();
    const detail = cause === undefined ? "" : `: ${messageOf(cause)}`;
    const reason = `the source's stream was cancelled${detail}`;
    for (const request of this.#requests.splice(0)) {
      await this.#handBack(request, reason);
      request.share.release();
    }
  }

  takeUnread(): T[] {
    return this.#unread.splice(0);
  }

  async #handBack({ records, lines, precision, next }: Queued<T>, reason: string): Promise<void> {
    const { onReject } = this.#settings;
    for (let i = next; i < records.length; i++) {
      const record = records[i] as never;
      if (!onReject) {
        this.#unread.push(record);
        continue;
      }
      try {
        const line = formatPoint(parseLine(lines[i], precision));
        await onReject({ code: "refused", reason, line, lineNumber: lines[i].lineNumber, record });
      } catch {
        this.#unread.push(record);
      }
    }
  }
}
