// Cuts a JSON document into its records, without parsing them, and so in bounded memory.

/** The text of one record, on one line. */
export interface JsonText {
  /** Its line in NDJSON, or its place among the records of a document, from 1. */
  readonly line: number;
  readonly text: string;
}

/** Whether a file that starts with `head` is an array, or objects that are spread over lines. */
export function isJsonDocument(head: string): boolean {
  return /^\s*(\[|\{[^\S\r\n]*[\r\n])/.test(head);
}

/** Gives the elements of arrays, or the objects that stand one after another. */
export class JsonValues {
  readonly #maxLength: number;
  /** The start of a record that earlier text has not finished. */
  #carry = "";
  #count = 0;
  #isInArray = false;
  /** How many brackets of the record are open. */
  #depth = 0;
  #place: "between" | "record" | "string" | "escape" = "between";

  constructor(maxLength: number) {
    this.#maxLength = maxLength;
  }

  /** Gives the records that `text` completes. It throws at one that is too long. */
  *push(text: string): Generator<JsonText> {
    let start = 0;
    for (let at = 0; at < text.length; at++) {
      const character = text[at];
      if (this.#place === "between") {
        if (!this.#startsRecord(character)) continue;
        start = at;
      }
      const end = this.#step(character);
      if (end === "before") yield this.#take(text.slice(start, at));
      if (end === "after") yield this.#take(text.slice(start, at + 1));
    }
    if (this.#place !== "between") this.#carry += text.slice(start);
    this.#checkLength(this.#carry);
  }

  /** It throws if the text has ended inside the document. */
  end(): void {
    if (this.#place === "between" && !this.#isInArray) return;
    throw new SyntaxError(`The JSON is cut short after record ${this.#count}. Get the whole file`);
  }

  #startsRecord(character: string): boolean {
    if (character === (this.#isInArray ? "]" : "[")) this.#isInArray = !this.#isInArray;
    else if (character !== "," && character > " ") this.#place = "record";
    return this.#place === "record";
  }

  /** Follows one character of a record, and says if the record ends before it or after it. */
  #step(character: string): "before" | "after" | undefined {
    if (this.#place === "escape") this.#place = "string";
    else if (this.#place === "string") {
      if (character === "\\") this.#place = "escape";
      if (character === '"') this.#place = "record";
    } else if (character === '"') this.#place = "string";
    else if (character === "{" || character === "[") this.#depth++;
    else if (this.#depth > 0 && (character === "}" || character === "]")) {
      this.#depth--;
      if (this.#depth === 0) return "after";
    } else if (this.#depth === 0 && (character === "," || character === "]")) {
      if (character === "]") this.#isInArray = false;
      return "before";
    }
    return undefined;
  }

  #take(rest: string): JsonText {
    const text = this.#carry + rest;
    this.#checkLength(text);
    this.#carry = "";
    this.#place = "between";
    this.#count++;
    return { line: this.#count, text: text.replace(/[\r\n]\s*/g, " ").trim() };
  }

  #checkLength({ length }: string): void {
    if (length <= this.#maxLength) return;
    throw new SyntaxError(
      `Record ${
        this.#count + 1
      } has over ${this.#maxLength} characters. If the records are inside it, ` +
        "take them out, as jq -c '.data[]' does. Otherwise raise --max-row-length",
    );
  }
}
