/** Time and randomness. A test replaces them to replay a schedule. */
export interface Clock {
  /** Milliseconds since 1970. */
  now(): number;
  /** Calls `task` after `ms`, and returns a function that cancels it. */
  after(ms: number, task: () => void): () => void;
  /** A number that is at least 0 and less than 1. */
  random(): number;
}

export const SYSTEM_CLOCK: Clock = {
  now: () => (performance.timeOrigin || 0) + performance.now(),
  after(ms, task) {
    const timer = setTimeout(task, ms);
    return () => clearTimeout(timer);
  },
  random: () => Math.random(),
};

/** A timer that is set at most once at a time. */
export class Timer {
  readonly #clock: Clock;
  readonly #task: () => void;
  #cancel: (() => void) | undefined;

  constructor(clock: Clock, task: () => void) {
    this.#clock = clock;
    this.#task = task;
  }

  get isSet(): boolean {
    return this.#cancel !== undefined;
  }

  /** Starts the timer. Does nothing if it is already running. */
  set(ms: number): void {
    this.#cancel ??= this.#clock.after(ms, () => {
      this.#cancel = undefined;
      this.#task();
    });
  }

  clear(): void {
    this.#cancel?.();
    this.#cancel = undefined;
  }
}

/** Resolves with the result of `promise` in an array, or with nothing if that takes more than `ms`. */
export function inTime<T>(clock: Clock, ms: number, promise: Promise<T>): Promise<[T] | undefined> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(ms, () => resolve(undefined));
    promise.finally(cancel).then((result) => resolve([result]), reject);
  });
}
