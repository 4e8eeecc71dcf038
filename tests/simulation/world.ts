// A server and a store whose faults a seed decides.

import { memoryStore } from "../../mod.ts";
import { TestClock } from "../support/clock.ts";
import { answer, text } from "../support/rig.ts";

/** Record `id` is the line `m,k=KEY v=ID 1`, so records with one key overwrite each other. */
export const idOf = (line) => Number(/v=(\d+)/.exec(line)[1]);

export class World {
  /** How often the server has stored each record, and the latest record of each key. */
  copies = new Map();
  latest = new Map();
  /** The time of each stored record, in milliseconds. */
  times = new Map();
  /** The records that the server finds fault with. */
  faulty = new Set();
  /** The rows under each deduplication token. */
  tokens = new Map();
  store = memoryStore();

  constructor(seed) {
    this.clock = new TestClock(seed);
    this.faultRate = this.pick(0, 0.1, 0.3, 0.6);
    this.maxLines = this.pick(2, 5, Infinity, Infinity);
  }

  chance = (p) => this.clock.random() < p;
  below = (n) => Math.floor(this.clock.random() * n);
  pick = (...values) => values[this.below(values.length)];

  #keep(lines, token) {
    if (token && this.tokens.has(token)) return;
    if (token) this.tokens.set(token, lines);
    for (const line of lines) {
      this.copies.set(idOf(line), (this.copies.get(idOf(line)) ?? 0) + 1);
      this.times.set(idOf(line), Number(line.split(" ")[2]) / 1e6);
      this.latest.set(line.split(" ")[0], idOf(line));
    }
  }

  /** A request takes effect when it is made, so none lands late. */
  async #answer(url, { body, headers }) {
    const fault = this.chance(this.faultRate) && this.pick("reset", "hang", "503", "lost", "part");
    if (url.endsWith("/ping")) return fault === "reset" ? Promise.reject("refused") : answer(204);
    const lines = text(body).split("\n").slice(0, -1);
    const sound = lines.filter((line) => !this.faulty.has(idOf(line)));
    const { token } = headers;
    let result = answer(204);
    if (lines.length > this.maxLines) result = answer(413);
    else if (sound.length < lines.length) {
      // With tokens an insert is all or nothing; without, the sound lines stay.
      if (!token) this.#keep(sound);
      result = answer(400, { error: "partial write: bad dropped=1" });
    } else if (!fault || fault === "lost" || this.chance(0.3)) {
      this.#keep(fault === "part" && !token ? lines.slice(1) : lines.toReversed(), token);
    }
    await this.clock.sleep(this.below(50));
    if (fault === "hang") await new Promise(() => {});
    if (fault === "reset" || fault === "lost") throw new TypeError("connection reset");
    return fault ? answer(503) : result;
  }

  /**
   * What one process sees of the world. It dies at store operation `crashAt`, before or after the
   * operation takes effect, and nothing that it does afterwards reaches anything.
   */
  process({ crashAt = Infinity, failAt = Infinity } = {}) {
    const process = { dead: false, operations: 0 };
    const forever = new Promise(() => {});
    process.died = new Promise((resolve) => process.kill = () => resolve(process.dead = true));
    process.fetch = (url, init) => process.dead ? forever : this.#answer(url, init);
    process.clock = {
      now: () => this.clock.now(),
      wallTime: () => this.clock.wallTime(),
      random: this.clock.random,
      after: (ms, task) => this.clock.after(ms, () => process.dead || task()),
    };
    process.store = { maxValueBytes: 256 };
    for (const name of ["get", "set", "delete", "list", "compareAndSet"]) {
      process.store[name] = async (...args) => {
        if (this.chance(0.3)) await this.clock.sleep(this.below(30));
        if (process.dead) return forever;
        const n = process.operations++;
        const harmed = n === crashAt || n === failAt;
        const result = harmed && this.chance(0.5) ? undefined : await this.store[name](...args);
        if (n === crashAt) return process.kill(), forever;
        if (n === failAt) throw new Error("store error");
        return result;
      };
    }
    return process;
  }

  /** Options that a seed decides. */
  options() {
    return {
      url: this.pick(["http://a"], ["http://a"], ["http://a", "http://b"]),
      compression: "none",
      batchSize: this.pick(1, 3, 8),
      adaptive: this.chance(0.5),
      maxInFlight: this.pick(1, 2, 4),
      maxBufferedRecords: this.pick(8, 100),
      maxBatchBytes: this.pick(60, 1000),
      maxRetries: this.pick(0, 2, 9),
      requestTimeoutMs: 500,
      retryDelayMs: 20,
      maxRetryDelayMs: 200,
      flushIntervalMs: 30,
    };
  }

  /** The records from `from` up to `to`, in chunks and with pauses. */
  async *source(from, to, onGiven = () => {}) {
    while (from < to) {
      if (this.chance(0.3)) await this.clock.sleep(this.below(100));
      const chunk = Array.from({ length: Math.min(to - from, 1 + this.below(6)) }, () => from++);
      onGiven(from);
      yield chunk.length === 1 ? chunk[0] : chunk;
    }
  }
}

/** Runs `scenario` for each seed. SEEDS sets how many, and SEED picks one. */
export async function forSeeds(count, scenario) {
  const first = Number(Deno.env.get("SEED") ?? 1);
  const total = Deno.env.has("SEED") ? 1 : Number(Deno.env.get("SEEDS") ?? count);
  for (let seed = first; seed < first + total; seed++) {
    await scenario(new World(seed), seed).catch((cause) => {
      throw new Error(`SEED=${seed} fails`, { cause });
    });
  }
}
