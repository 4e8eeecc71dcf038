import { toText } from "../../../base/bytes.ts";
import { COMMA, EQUALS, QUOTE } from "../../../line_protocol/grammar.ts";
import { indexOfByte, indexOfUnescaped, mixAll } from "../../../line_protocol/words.ts";

/** Further sets share one number, and count as having every field. */
const MAX_SETS = 10_000;
const ALL_FIELDS = 0;

/** Gives each set of field keys a number, so that a line's fields cost four bytes to remember. */
export class FieldSets {
  readonly #sets: ReadonlySet<string>[] = [new Set()];
  readonly #byHash = new Map<number, number>();
  readonly #unions = new Map<number, number>();

  /** The number of the set that a line has, whose fields stand from `start` up to `end`. */
  of(view: DataView, start: number, end: number): number {
    let hash = 0;
    for (let at = start; at < end;) {
      const keyEnd = indexOfUnescaped(view, at, end, EQUALS);
      hash = mixAll(hash, view, at, keyEnd);
      at = endOfValue(view, keyEnd + 1, end) + 1;
    }
    return this.#byHash.get(hash) ?? this.#add(this.#byHash, hash, () => keysOf(view, start, end));
  }

  haveCommonField(one: number, other: number): boolean {
    if (one === other || one === ALL_FIELDS || other === ALL_FIELDS) return true;
    return [...this.#sets[other]].some((key) => this.#sets[one].has(key));
  }

  union(one: number, other: number): number {
    if (one === other) return one;
    if (one === ALL_FIELDS || other === ALL_FIELDS) return ALL_FIELDS;
    const pair = one * MAX_SETS + other;
    return this.#unions.get(pair) ??
      this.#add(this.#unions, pair, () => [...this.#sets[one], ...this.#sets[other]]);
  }

  #add(index: Map<number, number>, key: number, keys: () => string[]): number {
    if (this.#sets.length === MAX_SETS) return ALL_FIELDS;
    index.set(key, this.#sets.length);
    return this.#sets.push(new Set(keys())) - 1;
  }
}

function keysOf(view: DataView, start: number, end: number): string[] {
  const keys: string[] = [];
  for (let at = start; at < end;) {
    const keyEnd = indexOfUnescaped(view, at, end, EQUALS);
    keys.push(toText(new Uint8Array(view.buffer, view.byteOffset + at, keyEnd - at)));
    at = endOfValue(view, keyEnd + 1, end) + 1;
  }
  return keys;
}

function endOfValue(view: DataView, start: number, end: number): number {
  const isString = start < end && view.getUint8(start) === QUOTE;
  const from = isString ? indexOfUnescaped(view, start + 1, end, QUOTE) : start;
  return indexOfByte(view, from, end, COMMA);
}
