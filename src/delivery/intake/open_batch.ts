import type { Batch } from "../../base/batch.ts";
import { ByteWriter } from "../../base/bytes.ts";
import type { Span, Submitter } from "../queue/job.ts";

/** The records that were taken out of the open batch. */
export interface Contents extends Pick<Batch, "bytes" | "ends"> {
  readonly spans: Span[];
  /** Only the records that have a line number have an element. */
  readonly lineNumbers: number[];
}

/** The bytes of the batch that is being filled, where each record ends, and whose it is. */
export class OpenBatch {
  readonly out = new ByteWriter();
  #count = 0;
  #ends = new Uint32Array(256);
  #lineNumbers: number[] = [];
  #spans: Span[] = [];
  #latest: Submitter | undefined;

  get count(): number {
    return this.#count;
  }

  get spans(): readonly Span[] {
    return this.#spans;
  }

  /** The submitter of the last record. */
  get latest(): Submitter | undefined {
    return this.#latest;
  }

  /** Makes the bytes at the end of `out` the next record. `lineNumber` is 0 if it has none. */
  register(submitter: Submitter, lineNumber: number): void {
    const index = this.#count;
    if (submitter !== this.#latest) {
      this.#latest = submitter;
      this.#spans.push({ submitter, from: index });
      submitter.countSpan(1);
    }
    if (index === this.#ends.length) {
      const grown = new Uint32Array(index * 2);
      grown.set(this.#ends);
      this.#ends = grown;
    }
    this.#ends[index] = this.out.length;
    if (lineNumber !== 0) this.#lineNumbers[index] = lineNumber;
    this.#count = index + 1;
  }

  /** Takes out a copy of the registered records. Any bytes after them stay, and start the next batch. */
  take(): Contents {
    const { out } = this;
    const length = this.#ends[this.#count - 1];
    const contents = {
      bytes: out.data.slice(0, length),
      ends: this.#ends.slice(0, this.#count),
      spans: this.#spans,
      lineNumbers: this.#lineNumbers,
    };
    out.data.copyWithin(0, length, out.length);
    out.length -= length;
    this.#count = 0;
    this.#spans = [];
    this.#lineNumbers = [];
    this.#latest = undefined;
    return contents;
  }
}
