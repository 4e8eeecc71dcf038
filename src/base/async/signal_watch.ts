/** The watches of one signal, which share one listener. */
class Watches {
  readonly #signal: AbortSignal;
  readonly #all = new Set<{ deref(): SignalWatch | undefined }>();
  /** A watch is in here only to keep it from being collected. */
  readonly kept = new Set<SignalWatch>();
  /** Workers with an old compatibility date have no weak references. */
  readonly #registry = typeof FinalizationRegistry === "function"
    ? new FinalizationRegistry<() => void>((remove) => remove())
    : undefined;

  constructor(signal: AbortSignal) {
    this.#signal = signal;
  }

  /** Returns the function that removes `watch`. It is removed too once it has been collected. */
  add(watch: SignalWatch): () => void {
    const reference = this.#registry ? new WeakRef(watch) : strongReference(watch);
    const remove = (): void => {
      this.#all.delete(reference);
      if (this.#all.size === 0) this.#signal.removeEventListener("abort", this.#onAbort);
    };
    if (this.#all.size === 0) this.#signal.addEventListener("abort", this.#onAbort);
    this.#all.add(reference);
    this.#registry?.register(watch, remove);
    return remove;
  }

  readonly #onAbort = (): void => {
    for (const reference of this.#all) reference.deref()?.onAbort();
  };
}

function strongReference<T>(value: T): { deref(): T } {
  return { deref: () => value };
}

const WATCHES = new WeakMap<AbortSignal, Watches>();

/**
 * Listens to a signal without keeping its owner alive while that is idle. A program may give one signal
 * to many sinks, and close none of them.
 */
export class SignalWatch {
  readonly onAbort: () => void;
  readonly #signal: AbortSignal;
  readonly #watches: Watches;
  #remove: (() => void) | undefined;

  constructor(signal: AbortSignal, onAbort: () => void) {
    this.onAbort = onAbort;
    this.#signal = signal;
    this.#watches = WATCHES.get(signal) ?? new Watches(signal);
    WATCHES.set(signal, this.#watches);
  }

  /** The signal keeps an owner alive that listens strongly, and lets go of one that listens weakly. */
  listen(how: "strongly" | "weakly"): void {
    if (!this.#remove && this.#signal.aborted) Promise.resolve().then(this.onAbort);
    this.#remove ??= this.#watches.add(this);
    if (how === "strongly") this.#watches.kept.add(this);
    else this.#watches.kept.delete(this);
  }

  stop(): void {
    this.#watches.kept.delete(this);
    this.#remove?.();
    this.#remove = undefined;
  }
}
