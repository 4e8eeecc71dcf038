import type { Size } from "../../base/batch.ts";
import type { Rejection, RejectionCode } from "../../base/codec.ts";
import type { Status } from "../status.ts";

/** Where a record is before it has an outcome. */
export type Place = "pending" | "held";
/** What has finally become of a record. */
export type Outcome = "written" | "rejected" | "skipped" | "undelivered";

/** Records in each state. `received` is the sum of the places and the outcomes. */
export interface Counts extends Record<"received" | Place | Outcome, number> {
  /** Records in which a value was changed to the nearest one. */
  coerced: number;
  pendingBytes: number;
  writtenBytes: number;
}

/** The only writer of record counts. Each method moves records from one state to another. */
export class Ledger {
  readonly #status: Status;
  readonly #counts: Counts = {
    received: 0,
    pending: 0,
    held: 0,
    written: 0,
    rejected: 0,
    skipped: 0,
    undelivered: 0,
    coerced: 0,
    pendingBytes: 0,
    writtenBytes: 0,
  };
  readonly counts: Readonly<Counts> = this.#counts;
  readonly #rejections = { invalid: 0, "type-conflict": 0, expired: 0, "too-large": 0, refused: 0 };
  /** The rejected records, by their code. */
  readonly rejections: Readonly<Record<RejectionCode, number>> = this.#rejections;

  constructor(status: Status) {
    this.#status = status;
  }

  /** Counts a new record of `bytes` that has entered the open batch. */
  accept(bytes: number): void {
    const counts = this.#counts;
    counts.received++;
    counts.pending++;
    counts.pendingBytes += bytes;
  }

  /** Counts new records that do not pass through the open batch. */
  receive(state: Outcome | "held", records = 1): void {
    this.#counts.received += records;
    this.#counts[state] += records;
  }

  noteCoerced(): void {
    this.#counts.coerced++;
  }

  /** Notes the code of a record that is counted as rejected. */
  noteRejection({ code = "refused" }: Pick<Rejection, "code">): void {
    this.#rejections[code]++;
  }

  /** Counts pending records as undelivered. */
  abandon(records: readonly Uint8Array[]): void {
    const bytes = records.reduce((sum, { length }) => sum + length, 0);
    this.move({ records: records.length, bytes }, "pending", "undelivered");
  }

  move({ records, bytes }: Size, from: Place, to: Outcome | "held"): void {
    const counts = this.#counts;
    counts[from] -= records;
    counts[to] += records;
    if (from === "pending") counts.pendingBytes -= bytes;
    if (to === "written") counts.writtenBytes += bytes;
    const { received, pending, held, written, rejected, skipped, undelivered } = counts;
    const sum = pending + held + written + rejected + skipped + undelivered;
    this.#status.assert(sum === received, "the ledger adds up");
    this.#status.assert(counts[from] >= 0, "no record is settled twice");
  }
}
