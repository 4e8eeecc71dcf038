import { recordAt } from "../../base/batch.ts";
import { ByteWriter } from "../../base/bytes.ts";
import { Timer } from "../../base/clock.ts";
import type { Engine } from "../engine.ts";
import type { FlushCause } from "../events.ts";
import { Job, type Mark, newBatchId, type Owner, type Span } from "../queue/job.ts";
import { observe } from "../metrics/meter.ts";

/** The open batch. Codecs write into `out`, and `add` counts what they wrote. */
export class Batcher {
  readonly out = new ByteWriter();
  count = 0;
  /** How many records came before the open batch. */
  seq = 0;
  /** When its first record came. */
  openedAt = 0;
  readonly #engine: Engine;
  readonly #timer: Timer;
  #ends = new Uint32Array(256);
  #lineNumbers: Uint32Array | undefined;
  #spans: Span[] = [];
  #owner: Owner | undefined;
  /** The mark at the latest close. */
  #before: Mark = { taken: 0, position: undefined };

  constructor(engine: Engine) {
    this.#engine = engine;
    this.#timer = new Timer(engine.clock, () => {
      // Behind a queue it would leave no sooner, and a blocked source would fill it once it can.
      const blocked = !engine.hasRoom && engine.queue.jobs.length > engine.queue.started;
      if (blocked && !engine.stopped) this.#timer.set(engine.limits.flushIntervalMs + 1);
      else this.close("time");
    });
  }

  /** The mark before the first record that is in no closed batch. */
  get mark(): Mark {
    if (this.count > 0) return this.#before;
    return { ...this.#engine.markStream(), latest: this.#before.latest };
  }

  /** Counts the record that ends `out`. `lineNumber` is 0 if it has none. */
  add(owner: Owner, lineNumber: number): void {
    const { count } = this;
    if (owner !== this.#owner) this.#startSpan(owner);
    if (count === this.#ends.length) this.#ends = doubled(this.#ends);
    this.#ends[count] = this.out.length;
    if (lineNumber !== 0) {
      let numbers = this.#lineNumbers ?? new Uint32Array(16);
      while (count >= numbers.length) numbers = doubled(numbers);
      numbers[count] = lineNumber;
      this.#lineNumbers = numbers;
    }
    this.count = count + 1;
  }

  #startSpan(owner: Owner): void {
    if (this.count === 0) {
      this.openedAt = this.#engine.clock.now();
      this.#timer.set(this.#engine.limits.flushIntervalMs);
    }
    this.#owner = owner;
    this.#spans.push({ owner, from: this.count });
    owner.open++;
  }

  /** Closes the batch. Bytes that `add` has not counted start the next. */
  close(cause: FlushCause): void {
    const { out, count } = this;
    if (count === 0) return;
    const engine = this.#engine;
    const { identifiesBatches, layout = "", marker } = engine.destination;
    const length = this.#ends[count - 1];
    const batch = {
      bytes: out.data.slice(0, length),
      ends: this.#ends.slice(0, count),
      id: identifiesBatches ? newBatchId() : "",
      layout,
    };
    out.data.copyWithin(0, length, out.length);
    out.length -= length;
    const job = new Job(this.seq, [batch]);
    job.spans = this.#spans;
    job.lineNumbers = this.#lineNumbers;
    job.before = this.#before;
    job.openedAt = this.openedAt;
    if (cause === "size" || cause === "bytes") {
      job.fullAt = engine.tuner.setting.batchSize;
    }
    this.#timer.clear();
    this.#spans = [];
    this.#owner = this.#lineNumbers = undefined;
    this.count = 0;
    this.seq += count;
    const latest = marker && recordAt(batch, count - 1).slice();
    this.#before = { ...engine.markStream(), latest };
    const { counts } = engine.meter;
    counts.flushes[cause]++;
    observe(counts.batchPoints, count);
    observe(counts.batchBytes, length);
    engine.enqueue(job);
    engine.emit({ type: "flush", cause, points: count, bytes: length });
  }
}

function doubled(numbers: Uint32Array): Uint32Array<ArrayBuffer> {
  const grown = new Uint32Array(numbers.length * 2);
  grown.set(numbers);
  return grown;
}
