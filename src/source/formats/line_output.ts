import type { Line } from "../../line_protocol/reading/splitter.ts";
import { OverLimit, tooLarge } from "../answers.ts";
import type { Share } from "../budget.ts";
import type { EndpointSettings } from "../options.ts";
import { LineList } from "./line_list.ts";

type Limits = Pick<EndpointSettings, "maxBodyBytes" | "maxLinesPerRequest" | "maxTotalBytes">;

/** Memory is charged to the share in steps of this size. */
const CHARGE_BYTES = 48 << 10;

/** Takes the lines that a format reads from one body, and keeps them within the endpoint's limits. */
export class LineOutput {
  readonly #lines: LineList;
  readonly #share: Share;
  readonly #limits: Limits;
  #maxBytes = Infinity;
  /** What a decoder takes besides the lines. */
  #decodedBytes = 0;
  #charged = 0;

  constructor(body: Uint8Array, share: Share, limits: Limits) {
    this.#lines = new LineList(body);
    this.#share = share;
    this.#limits = limits;
  }

  /** The number for a line that has none of its own. */
  get nextNumber(): number {
    return this.#lines.length + 1;
  }

  /** Says that the lines can be far longer than the body, and so must fit `maxTotalBytes` alone. */
  expectExpansion(): void {
    this.#maxBytes = this.#limits.maxTotalBytes;
  }

  add(line: Line): void {
    this.#lines.push(line);
    this.checkCount(this.#lines.length);
    this.#charge(CHARGE_BYTES);
  }

  /** Counts a record that is left out on purpose. */
  skip(): void {
    this.#lines.skipped++;
  }

  checkCount(records: number): void {
    const { maxLinesPerRequest } = this.#limits;
    if (records <= maxLinesPerRequest) return;
    const message = `The request has over ${maxLinesPerRequest} records. Send smaller batches`;
    throw new OverLimit("maxLinesPerRequest", 413, message);
  }

  /** Asks for the memory of a body that inflates to `bytes`. */
  reserveInflated(bytes: number): void {
    if (bytes > this.#limits.maxBodyBytes) throw tooLarge(this.#limits.maxBodyBytes);
    this.reserve(bytes);
  }

  /** Asks for memory that a decoder is about to take. */
  reserve(bytes: number): void {
    this.#decodedBytes += bytes;
    this.#charge(CHARGE_BYTES);
  }

  /** The lines. What the decoder has taken is given back. */
  finish(): LineList {
    this.#charge(0);
    this.#share.release(this.#decodedBytes);
    return this.#lines;
  }

  #charge(leastBytes: number): void {
    const bytes = this.#lines.ownBytes + this.#decodedBytes;
    if (bytes > this.#maxBytes) {
      const message = `The request expands to over ${this.#maxBytes} bytes. Send smaller batches`;
      throw new OverLimit("maxTotalBytes", 413, message);
    }
    if (bytes - this.#charged < leastBytes) return;
    this.#share.take(bytes - this.#charged);
    this.#charged = bytes;
  }
}
