import { SYSTEM_CLOCK } from "../../base/async/clock.ts";
import { messageOf, show } from "../../base/messages.ts";
import { Refusal, TentativeRefusal } from "../../base/refusal.ts";
import { rowOf, unknownColumn } from "../row_values.ts";
import type { Layout } from "./row_format.ts";
import type { Description } from "./server.ts";
import { coderOf } from "./types.ts";

const WITH_DEFAULTS_SINCE = 2307;
/** The server is asked about one unknown key at most once in this time, and about this many keys. */
const ASK_INTERVAL_MS = 10_000;
const MAX_ASKED_KEYS = 100;

/** Which columns of a table take values. A key that is not among them may be a new column. */
export class Columns {
  /** Has the table described again before the next row is encoded. */
  onStale: () => void = () => {};
  /** False while rows have to wait for the server's description. */
  isCurrent = false;
  readonly #writable = new Set<string>();
  /** For each column of a type that the sink lacks, why it takes no value. */
  readonly #unwritable = new Map<string, string>();
  readonly #asked = new Set<string>();
  #askedSince = 0;

  /** Takes in what the server has said, and gives the layout to write rows by. */
  update({ columns: all, zone, version }: Description): Layout {
    this.isCurrent = true;
    this.#writable.clear();
    this.#unwritable.clear();
    for (const [name, type] of all) {
      this.#asked.delete(name);
      try {
        coderOf(type, zone);
        this.#writable.add(name);
      } catch (error) {
        this.#unwritable.set(name, `the column ${show(name)} is ${type}, and ${messageOf(error)}`);
      }
    }
    const columns = all.filter(([name]) => this.#writable.has(name));
    return { columns, zone, inline: version >= WITH_DEFAULTS_SINCE };
  }

  /** The error for a row with `key`. If it is tentative, the row waits for the server's answer. */
  refusalOf(key: string): Refusal {
    const why = this.#unwritable.get(key);
    if (why) return new Refusal(`${why}. Leave it out, or send text with "format"`);
    const refusal = unknownColumn(key, this.#writable);
    return this.#ask(key) ? new TentativeRefusal(refusal.message, () => {}) : refusal;
  }

  /** Asks about the unknown keys of `records` before they are encoded, for a caller who cannot wait. */
  preview(records: readonly unknown[]): void {
    for (const record of records) {
      try {
        for (const key in rowOf(record)) {
          if (!this.#writable.has(key) && !this.#unwritable.has(key)) this.#ask(key);
        }
      } catch {
        // Encoding the record will report this.
      }
    }
  }

  #ask(key: string): boolean {
    const now = SYSTEM_CLOCK.now();
    if (now > this.#askedSince + ASK_INTERVAL_MS) {
      this.#asked.clear();
      this.#askedSince = now;
    }
    if (this.#asked.has(key) || this.#asked.size >= MAX_ASKED_KEYS) return false;
    this.#asked.add(key);
    this.isCurrent = false;
    this.onStale();
    return true;
  }
}
