/** Time and chance, which a test replaces to replay a schedule. */
export interface Clock {
  /** Milliseconds since 1970. */
  now(): number;
  /** Calls `task` after `ms`, and returns a function that cancels it. */
  after(ms: number, task: () => void): () => void;
  /** From 0 up to, but without, 1. */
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

  /** Sets it, unless it is set. */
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

/** Lets callers wait until a condition holds. */
export class Watchers {
  #waiting: (() => boolean)[] = [];

  /** Resolves once `holds` is true, at once or on a later `check`. */
  until(holds: () => boolean): Promise<void> {
    return new Promise((resolve) => {
      const settle = (): boolean => holds() && (resolve(), true);
      if (!settle()) this.#waiting.push(settle);
    });
  }

  /** The same, for at most `ms`. */
  async within(clock: Clock, ms: number, holds: () => boolean): Promise<void> {
    let late = false;
    const cancel = clock.after(ms, () => {
      late = true;
      this.check();
    });
    await this.until(() => holds() || late);
    cancel();
  }

  check(): void {
    if (this.#waiting.length === 0) return;
    this.#waiting = this.#waiting.filter((settle) => !settle());
  }
}
