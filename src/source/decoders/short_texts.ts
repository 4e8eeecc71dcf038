/** Up to this length, a loop reads ASCII faster than a `TextDecoder` does. */
const MAX_LENGTH = 32;
const SLOTS = 512;

/** Reads short ASCII. A request has the same few names and values many times, so it reuses strings. */
export class ShortTexts {
  readonly #bytes: Uint8Array;
  /** The latest text with each hash. */
  readonly #known: string[] = new Array(SLOTS).fill("");

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  /** The text from `start` up to `end`, unless that is long or is not ASCII. */
  at(start: number, end: number): string | undefined {
    if (end - start > MAX_LENGTH) return undefined;
    const bytes = this.#bytes;
    let slot = 0;
    for (let at = start; at < end; at++) {
      if (bytes[at] >= 0x80) return undefined;
      slot = (slot * 31 + bytes[at]) & (SLOTS - 1);
    }
    if (!this.#spells(this.#known[slot], start, end)) this.#known[slot] = this.#read(start, end);
    return this.#known[slot];
  }

  #spells(text: string, start: number, end: number): boolean {
    if (text.length !== end - start) return false;
    for (let i = 0; i < text.length; i++) {
      if (text.charCodeAt(i) !== this.#bytes[start + i]) return false;
    }
    return true;
  }

  #read(start: number, end: number): string {
    const codes = new Array<number>(end - start);
    for (let at = start; at < end; at++) codes[at - start] = this.#bytes[at];
    return String.fromCharCode(...codes);
  }
}
