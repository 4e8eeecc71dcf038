import type { Rejection } from "../../base/codec.ts";
import type { RefusedEntries } from "../../checkpoint/refused.ts";
import type { Submitters } from "../intake/submitters.ts";
import type { Ledger } from "../queue/ledger.ts";
import type { Status } from "../status.ts";
import type { StoreTasks } from "./store_tasks.ts";

/** What `RefusedRecords` works with. */
export interface RefusedParts {
  readonly status: Status;
  readonly ledger: Ledger;
  readonly submitters: Pick<Submitters, "rejectHeld" | "offer" | "hasTaker">;
  readonly entries: RefusedEntries;
  readonly tasks: StoreTasks;
}

/** Hands back a bad record, and resolves with whether anyone took it. */
type Offer = (rejection: Rejection) => Promise<boolean>;

/**
 * Hands back held records that the server has refused. They first move to entries of their own,
 * which are never sent. So the backlog drains on while a callback runs, a slow callback costs no
 * memory, and a record that nobody takes stays in the store.
 */
export class RefusedRecords {
  readonly #parts: RefusedParts;
  /** Entries are offered one at a time. */
  #offers = Promise.resolve();

  constructor(parts: RefusedParts) {
    this.#parts = parts;
  }

  /** Resolves once the entries so far have been offered. */
  get offered(): Promise<void> {
    return this.#offers;
  }

  /** Offers what earlier runs have left, if this sink has a callback for it. */
  offerInherited(): void {
    const { ledger, submitters, entries } = this.#parts;
    if (!submitters.hasTaker) return;
    this.#offerEntries([...entries.names], (rejection) => {
      ledger.receive("rejected");
      ledger.noteRejection(rejection);
      return submitters.offer(rejection);
    });
  }

  /** Takes records that were just refused, and resolves once they no longer need their job's entry. */
  async take(rejections: readonly Rejection[]): Promise<void> {
    const { submitters, entries, tasks } = this.#parts;
    const offer: Offer = (rejection) => submitters.rejectHeld(rejection);
    const kept = await entries.keep(rejections);
    this.#offerEntries(kept.names, offer);
    if (kept.unkept.length === 0) return;
    // A backlog must be able to drain from a full disk, so here the job waits for the callback.
    const untaken = await this.#offerAll(kept.unkept, offer);
    if (untaken.length > 0) await tasks.run(() => Promise.reject(kept.error));
  }

  #offerEntries(names: readonly string[], offer: Offer): void {
    for (const name of names) this.#offers = this.#offers.then(() => this.#offerEntry(name, offer));
  }

  async #offerEntry(name: string, offer: Offer): Promise<void> {
    const { status, entries, tasks } = this.#parts;
    // After an abort nothing waits for a callback, so the entry stays for the next start.
    if (status.abortion) return;
    const entry = await tasks.run(() => entries.read(name));
    if (!entry) return;
    const untaken = await this.#offerAll(entry.rejections, offer);
    if (untaken.length < entry.rejections.length) {
      await tasks.run(() => entries.reduce(entry, untaken));
    }
  }

  /** Offers each record in turn, and gives those that nobody took. */
  async #offerAll(rejections: readonly Rejection[], offer: Offer): Promise<Rejection[]> {
    const untaken: Rejection[] = [];
    for (const rejection of rejections) if (!await offer(rejection)) untaken.push(rejection);
    return untaken;
  }
}
