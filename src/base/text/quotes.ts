const QUOTE = 0x22;
const LF = 0x0a;
const SPACE = 0x20;
const TAB = 0x09;

/**
 * Follows the quotes of CSV, given its characters or its UTF-8 bytes one at a time. A quote opens a
 * cell only at the cell's start, and inside a cell two quotes stand for one.
 */
export class QuoteScanner {
  readonly #delimiter: number;
  #place: "cell start" | "plain" | "quoted" | "after quote" = "cell start";

  constructor(delimiter: string) {
    this.#delimiter = delimiter.charCodeAt(0);
  }

  /** Whether a delimiter or a line end would be part of the cell. */
  get isInQuotes(): boolean {
    return this.#place === "quoted";
  }

  startCell(): void {
    this.#place = "cell start";
  }

  step(code: number): void {
    const place = this.#place;
    if (place === "quoted") {
      if (code === QUOTE) this.#place = "after quote";
    } else if (code === this.#delimiter || code === LF) this.#place = "cell start";
    else if (code === QUOTE && place !== "plain") this.#place = "quoted";
    else if (place !== "cell start" || (code !== SPACE && code !== TAB)) this.#place = "plain";
  }
}
