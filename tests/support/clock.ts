// Time and chance that a seed decides.

/** A seeded generator of numbers from 0 up to 1 (SplitMix32). */
export function seeded(seed) {
  return () => {
    let z = seed = seed + 0x9e3779b9 | 0;
    z = Math.imul(z ^ z >>> 16, 0x21f0aaad);
    z = Math.imul(z ^ z >>> 15, 0x735a2d97);
    return ((z ^ z >>> 15) >>> 0) / 2 ** 32;
  };
}

/** Resolves once every microtask has run. */
export function turn() {
  return new Promise((resolve) => (globalThis.setImmediate ?? setTimeout)(resolve));
}

/** A clock that moves only when it is told to, straight to its next timer. */
export class TestClock {
  time = 1_700_000_000_000;
  /** How far the wall clock is ahead. */
  skew = 0;
  timers = [];

  constructor(seed = 1) {
    this.random = seeded(seed);
  }

  now() {
    return this.time;
  }

  wallTime() {
    return this.time + this.skew;
  }

  after(ms, task, options?) {
    const timer = { at: this.time + ms, task, ...options };
    this.timers.splice(this.timers.findLastIndex(({ at }) => at <= timer.at) + 1, 0, timer);
    return () => void (this.timers = this.timers.filter((other) => other !== timer));
  }

  sleep(ms) {
    return new Promise((resolve) => this.after(ms, resolve));
  }

  /** Fires timers until `promise` settles, and gives its result. */
  async run(promise, most = 200_000) {
    let settled = false;
    promise.then(() => settled = true, () => settled = true);
    for (let idle = 0; await turn(), !settled;) {
      const timer = this.timers.shift();
      if (most-- === 0) throw new Error("The timers never end");
      if (!timer) {
        // Something real, such as a stream of the runtime's, may be under way.
        if (++idle > 200) throw new Error("Nothing is left to wait for");
        await new Promise((resolve) => setTimeout(resolve));
        continue;
      }
      idle = 0;
      this.time = Math.max(this.time, timer.at);
      timer.task();
    }
    return promise;
  }

  advance(ms) {
    return this.run(this.sleep(ms));
  }
}
