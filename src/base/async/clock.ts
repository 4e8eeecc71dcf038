/** Time and randomness. A test replaces them to replay a schedule. */
export interface Clock {
  /** Milliseconds, for measuring how long things take. It never jumps, and may stand still in a sleep. */
  now(): number;
  /** Milliseconds since 1970, by the machine's clock, which may jump either way. */
  wallTime(): number;
  /** Calls `task` after `ms`, and returns a function that cancels it. */
  after(ms: number, task: () => void, options?: TimerOptions): () => void;
  /** A number that is at least 0 and less than 1. */
  random(): number;
}

export interface TimerOptions {
  /** The process may exit while the timer is set. */
  readonly isBackground?: boolean;
}

export const SYSTEM_CLOCK: Clock = {
  now: () => (performance.timeOrigin || 0) + performance.now(),
  wallTime: () => Date.now(),
  after(ms, task, options) {
    const timer = setTimeout(task, ms);
    if (options?.isBackground) unref(timer);
    return () => clearTimeout(timer);
  },
  random: () => Math.random(),
};

/** Node and Bun give a timer as an object, and Deno may give a number. */
function unref(timer: unknown): void {
  // dnt-shim-ignore
  const { Deno } = globalThis as { Deno?: { unrefTimer(id: number): void } };
  if (typeof timer === "number") Deno?.unrefTimer(timer);
  else (timer as { unref?(): void }).unref?.();
}

/** Runs `task` a moment later, and without a timer's delay. */
export type Defer = (task: () => void) => void;

export function inMicrotask(task: () => void): void {
  Promise.resolve().then(task);
}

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
  set(ms: number, options?: TimerOptions): void {
    this.#cancel ??= this.#clock.after(ms, () => {
      this.#cancel = undefined;
      this.#task();
    }, options);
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
