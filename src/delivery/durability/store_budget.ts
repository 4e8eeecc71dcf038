/** The room that checkpoints take together. Sinks that share one count it against their `maxStoredBytes`. */
export class StoreBudget {
  readonly #members: (() => number)[] = [];

  get usedBytes(): number {
    return this.#members.reduce((sum, usedBytes) => sum + usedBytes(), 0);
  }

  /** Adds a checkpoint, which says through `usedBytes` how much it takes. */
  join(usedBytes: () => number): void {
    this.#members.push(usedBytes);
  }
}
