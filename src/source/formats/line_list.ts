import { ByteWriter } from "../../base/bytes.ts";
import type { Point } from "../../line_protocol/point.ts";
import { Line } from "../../line_protocol/reading/splitter.ts";

/** A JSON point without a measurement is a bad line, unless the sink has a measurement for `point`. */
export type RequestLine = Line & { point?: Point | undefined };

/** About what a line's fault or point takes in memory. */
const EXTRA_BYTES = 200;

/** The lines of one request. It keeps three numbers for each, since there may be a million. */
export class LineList implements Iterable<RequestLine> {
  length = 0;
  /** How many records were left out on purpose, as Prometheus's NaN samples are. */
  skipped = 0;
  readonly #body: Uint8Array;
  /** The lines that are not in the body as they stand, such as those made of JSON. */
  #made: ByteWriter | undefined;
  /** For each line: its start, its end and its number. Made lines lie after the body's end. */
  #places = new Uint32Array(96);
  readonly #extras = new Map<number, Pick<RequestLine, "fault" | "point">>();

  constructor(body: Uint8Array) {
    this.#body = body;
  }

  /** The memory that it takes besides the body. */
  get ownBytes(): number {
    return this.length * 12 + (this.#made?.length ?? 0) + this.#extras.size * EXTRA_BYTES;
  }

  push({ bytes, start, end, lineNumber, fault, point }: RequestLine): void {
    const at = this.length * 3;
    if (at === this.#places.length) {
      const grown = new Uint32Array(at * 2);
      grown.set(this.#places);
      this.#places = grown;
    }
    let shift = 0;
    if (bytes !== this.#body) {
      this.#made ??= new ByteWriter();
      shift = this.#body.length + this.#made.length - start;
      this.#made.bytes(bytes.subarray(start, end));
    }
    this.#places[at] = start + shift;
    this.#places[at + 1] = end + shift;
    this.#places[at + 2] = lineNumber;
    if (fault !== undefined) this.#extras.set(this.length, { fault, point });
    this.length++;
  }

  /** The line at `index`, or nothing past the end. It fills `line`, if one is given to reuse. */
  at(index: number, line: RequestLine = new Line()): RequestLine | undefined {
    if (index >= this.length) return undefined;
    const start = this.#places[index * 3];
    const shift = start < this.#body.length ? 0 : this.#body.length;
    const extra = this.#extras.size > 0 ? this.#extras.get(index) : undefined;
    line.bytes = start < this.#body.length ? this.#body : this.#made!.data;
    line.start = start - shift;
    line.end = this.#places[index * 3 + 1] - shift;
    line.lineNumber = this.#places[index * 3 + 2];
    line.fault = extra?.fault;
    if (extra || line.point) line.point = extra?.point;
    return line;
  }

  *[Symbol.iterator](): Iterator<RequestLine> {
    for (let index = 0; index < this.length; index++) yield this.at(index)!;
  }
}
