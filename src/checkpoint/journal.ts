import { type Batch, type Size, sizeOf } from "../base/batch.ts";
import { sameBytes, toBytes } from "../base/bytes.ts";
import { type CheckpointPlace, Entries, type RunCall } from "./entries.ts";
import { CheckpointError } from "./error.ts";
import { damaged, decodeManifest, frame, type Manifest } from "./format.ts";
import { RefusedEntries } from "./refused.ts";
import { append, type EntryId, includes, remove } from "./runs.ts";

/** A writer that loses this many races for the checkpoint gives up. */
const TAKEOVER_TRIES = 20;

/** What is needed to remove an entry. */
export interface Receipt extends Size {
  readonly id: EntryId;
  readonly chunks: number;
}

/** The batches of one held entry. */
export interface Entry {
  readonly batches: readonly Batch[];
  readonly receipt: Receipt;
}

/** Puts `batches` in the place of `old`; either may be empty. */
export interface Change {
  readonly old: readonly Receipt[];
  readonly batches: readonly Batch[];
}

/**
 * One checkpoint in a store: a manifest, and the entries that it lists.
 *
 * Only the compare-and-set of the manifest changes what is stored. Entries are
 * written before it, under keys that no other writer uses, and deleted after
 * it, so a crash leaves at worst keys that nothing lists.
 */
export class Journal {
  readonly refused: RefusedEntries;
  readonly #entries: Entries;
  readonly #id: string;
  readonly #key: string;
  #manifest: Manifest;
  /** The manifest's bytes in the store. */
  #stored: Uint8Array | undefined;

  /** Each call of the store goes through `run`, which may cut a wait short. */
  constructor(place: CheckpointPlace, destination: string, run: RunCall = (call) => call()) {
    this.#entries = new Entries(place, run);
    this.refused = new RefusedEntries(this.#entries);
    this.#id = place.id;
    this.#key = `${encodeURIComponent(place.id)}/manifest`;
    this.#manifest = { destination, held: [], epoch: 0, commit: 0, next: 0, records: 0, bytes: 0 };
  }

  /** As of the latest commit. */
  get manifest(): Readonly<Manifest> {
    return this.#manifest;
  }

  /** Reads the checkpoint, takes it over, and deletes leftovers. */
  async open(): Promise<void> {
    for (let tries = 1; !await this.#takeOver(); tries++) {
      if (tries === TAKEOVER_TRIES) throw this.#takenOver();
    }
    const chunks = await this.#entries.list();
    this.refused.find(chunks);
    for (const { name, chunk } of chunks) {
      const [epoch, number] = name.split("-").map(Number);
      // A later epoch is a rival's, which has taken over since. Refused records have none.
      const isLeftover = epoch < this.#manifest.epoch &&
        !includes(this.#manifest.held, [epoch, number]);
      if (isLeftover) await this.#entries.deleteChunk(name, chunk);
    }
  }

  /** Finds the entries of refused records, for a reader who does not open the checkpoint. */
  async findRefused(): Promise<void> {
    this.refused.find(await this.#entries.list());
  }

  /** The room that an entry of this size takes. */
  costOf(size: Size): number {
    return this.#entries.costOf(size);
  }

  /** The room that all entries take. */
  usedBytes(): number {
    const count = this.#manifest.held.reduce((sum, [, , entries]) => sum + entries, 0);
    return this.#entries.costOf(this.#manifest, count) + this.refused.usedBytes();
  }

  /** Throws if another writer has taken over. */
  async checkOwner(): Promise<void> {
    if (await this.#hasChanged()) throw this.#takenOver();
  }

  /** Reads a held entry. */
  async read(id: EntryId): Promise<Entry> {
    const entry = await this.#entries.read(nameOf(id));
    if ("missingKey" in entry) {
      await this.checkOwner();
      throw damaged(entry.missingKey, "is missing");
    }
    const { batches, chunks } = entry;
    return { batches, receipt: { id, chunks, ...sizeOf(batches) } };
  }

  /** Makes `changes` and `position` durable in one step. One runs at a time. */
  async commit(
    changes: readonly Change[],
    position: string | undefined,
  ): Promise<(Receipt | undefined)[]> {
    const next: Manifest = {
      ...this.#manifest,
      held: this.#manifest.held.map((run) => [...run]),
      position: position ?? this.#manifest.position,
    };
    const receipts: (Receipt | undefined)[] = [];
    for (const change of changes) receipts.push(await this.#apply(change, next));
    if (await this.#swap(next)) return receipts;
    await this.discard(receipts.filter((receipt) => receipt !== undefined)).catch(() => {
      // The next writer to open the checkpoint deletes them.
    });
    throw this.#takenOver();
  }

  /** Deletes entries that no manifest lists. */
  async discard(receipts: readonly Receipt[]): Promise<void> {
    for (const { id, chunks } of receipts) await this.#entries.delete(nameOf(id), chunks);
  }

  /** Writes the new entry of a change, if it has one, and notes the change in `manifest`. */
  async #apply({ old, batches }: Change, manifest: Manifest): Promise<Receipt | undefined> {
    let receipt: Receipt | undefined;
    if (batches.length > 0) {
      const id: EntryId = [manifest.epoch, manifest.next];
      receipt = { id, ...await this.#entries.write(nameOf(id), batches) };
      manifest.next++;
      manifest.records += receipt.records;
      manifest.bytes += receipt.bytes;
      if (old.length === 0) append(manifest.held, id);
    }
    for (const [i, { id, records, bytes }] of old.entries()) {
      // The new entry takes the place of the first old one, so the order holds.
      remove(manifest.held, id, i === 0 ? receipt?.id : undefined);
      manifest.records -= records;
      manifest.bytes -= bytes;
    }
    return receipt;
  }

  async #takeOver(): Promise<boolean> {
    const key = this.#key;
    const { destination } = this.#manifest;
    this.#stored = await this.#entries.use((store) => store.get(key));
    if (!this.#stored && (await this.#entries.list()).length > 0) {
      if (await this.#hasChanged()) return false;
      throw damaged(key, "is missing, though batches are held");
    }
    const found = this.#stored ? decodeManifest(key, this.#stored) : this.#manifest;
    const isEmpty = found.position === undefined && found.held.length === 0;
    if (found.destination !== destination && !isEmpty) {
      throw new CheckpointError(
        "foreign",
        `Checkpoint key "${key}" is for ${found.destination}, not for ` +
          `${destination}. Give each its own checkpoint id`,
      );
    }
    return await this.#swap({ ...found, destination, epoch: found.epoch + 1 });
  }

  async #swap(manifest: Manifest): Promise<boolean> {
    const key = this.#key;
    const next = { ...manifest, commit: manifest.commit + 1 };
    const value = frame(key, toBytes(JSON.stringify(next)));
    if (!await this.#entries.use((store) => store.compareAndSet(key, this.#stored, value))) {
      return false;
    }
    this.#manifest = next;
    this.#stored = value;
    return true;
  }

  /** Whether another writer has opened the checkpoint. */
  async #hasChanged(): Promise<boolean> {
    const value = await this.#entries.use((store) => store.get(this.#key));
    if (sameBytes(value, this.#stored)) return false;
    if (!value || !this.#stored) return true;
    return decodeManifest(this.#key, value).epoch !== this.#manifest.epoch;
  }

  #takenOver(): CheckpointError {
    return new CheckpointError(
      "taken-over",
      `Another writer has taken over checkpoint "${this.#id}". ` +
        "Give each writer its own checkpoint id",
    );
  }
}

function nameOf([epoch, number]: EntryId): string {
  return `${epoch}-${number}`;
}
