/** The watches of one signal, which share one listener. */
class Watches {
  readonly #signal: AbortSignal;
  readonly #all = new Set<{ deref(): SignalWatch | undefined }>();
  /** A watch is in here only to keep it from being collected. */
  readonly busy = new Set<SignalWatch>();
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
  readonly #watches: Watches;
  readonly #remove: () => void;
  #hasEnded = false;

  constructor(signal: AbortSignal, onAbort: () => void) {
    this.onAbort = onAbort;
    this.#watches = WATCHES.get(signal) ?? new Watches(signal);
    WATCHES.set(signal, this.#watches);
    this.#remove = this.#watches.add(this);
    if (signal.aborted) Promise.resolve().then(onAbort);
  }

  /** A busy owner may be waiting for something that only the signal can end, so the signal keeps it. */
  set isBusy(isBusy: boolean) {
    if (isBusy && !this.#hasEnded) this.#watches.busy.add(this);
    else this.#watches.busy.delete(this);
  }

  end(): void {
    this.#hasEnded = true;
    this.isBusy = false;
    this.#remove();
  }
}
