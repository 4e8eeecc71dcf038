// All four ways in share one sink, whose callbacks misbehave, while the wall clock jumps.

import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { DeliveryError } from "../../mod.ts";
import { portOf } from "../../src/delivery/submit.ts";
import { openGeminiSinkWith } from "../../src/destinations/opengemini/sink.ts";
import { lineOf as lineOfBytes } from "../../src/line_protocol/reading/splitter.ts";
import { WriteSubmitter } from "../../src/source/submission.ts";
import { assertLedger, bytes, streamOf } from "../support/rig.ts";
import { forSeeds, idOf } from "./world.ts";

/** Each caller has ids of its own, from these on. */
const FIRST_ID = { pipe: 0, add: 100, send: 200, endpoint: 300, callback: 400 };
const MAX_CALLBACK_RECORDS = 20;

/** A signal that shows its listeners. */
function watchedSignal() {
  const listeners = new Set();
  return {
    listeners,
    aborted: false,
    addEventListener: (_, listener) => listeners.add(listener),
    removeEventListener: (_, listener) => listeners.delete(listener),
    abort() {
      Object.assign(this, { aborted: true, reason: new Error("abort") });
      for (const listener of listeners) listener();
    },
  };
}

class Scenario {
  /** The records that were given, and those that fail the sink's own check. */
  given = new Set();
  invalid = new Set();
  /** How often each record was handed back, and those for which that blamed the record. */
  back = new Map();
  blamed = new Set();
  heardSlowly = new Set();
  /** Those of an endpoint's requests that got a 503, and are still their client's. */
  unanswered = new Set();
  /** The calls of `send` and the requests, none of which may hang. */
  calls = [];
  /** For each record that `add` has stamped, the latest time that its stamp may have. */
  latestTimes = new Map();
  /** Callbacks that do not return before the sink has ended. A send would wait for its own for ever. */
  hung = [];
  nextCallbackId = FIRST_ID.callback;
  hasEnded = false;
  signal = watchedSignal();

  constructor(world, seen) {
    const { chance, pick, below, clock } = world;
    this.world = world;
    this.seen = seen;
    this.mayHang = chance(0.15);
    this.process = world.process();
    const onCommit = pick(undefined, () => this.misbehave(() => []));
    this.checkpoint = chance(0.4)
      ? {
        store: this.process.store,
        id: "id",
        maxStoredBytes: pick(60, 1e6),
        intervalMs: 50,
        position: idOf,
        onCommit,
      }
      : undefined;
    this.options = { ...world.options(), database: "db", ordered: chance(0.3) };
    this.sink = openGeminiSinkWith({
      ...this.options,
      fetch: this.process.fetch,
      signal: this.signal,
      checkpoint: this.checkpoint,
      closeTimeoutMs: this.mayHang ? 3000 : undefined,
      onReject: (rejection) => this.misbehave(() => this.hear({ rejected: [rejection] })),
      onError: (error) => this.misbehave(() => this.hear(error)),
    }, { clock });
    // A pipe whose onReject never returns does not reach its close.
    if (this.mayHang) this.cancelAbort = clock.after(20_000, () => this.signal.abort());
    else if (chance(0.05)) this.cancelAbort = clock.after(below(500), () => this.signal.abort());
  }

  /** The line of record `id`, which is given from now on. Some have no time, and some are bad. */
  lineOf = (id) => {
    const { chance, faulty } = this.world;
    this.given.add(id);
    if (chance(0.05)) this.invalid.add(id);
    else if (chance(0.08)) faulty.add(id);
    return `m,k=${id} v=${id}${this.invalid.has(id) ? "x" : ""}${chance(0.2) ? "" : " 1"}`;
  };

  hear({ undelivered = [], rejected = [] }) {
    const bad = rejected.map(({ line }) => idOf(line));
    for (const id of bad) this.blamed.add(id);
    const ids = [...undelivered.map(idOf), ...bad];
    for (const id of ids) this.back.set(id, (this.back.get(id) ?? 0) + 1);
    return ids;
  }

  send(lines) {
    const call = this.sink.send(lines).catch((error) => this.hear(error));
    this.calls.push(call);
    return call;
  }

  /** Acts as a callback. Its records count as heard only if it returns. */
  misbehave(hear) {
    const { chance, pick, below, clock } = this.world;
    if (this.hasEnded) return hear();
    if (chance(0.03)) throw new Error("callback");
    const hearSlowly = () => hear().forEach((id) => this.heardSlowly.add(id));
    if (this.mayHang && chance(0.1)) {
      this.seen.add("hung");
      return new Promise((resolve) => this.hung.push(() => resolve(hearSlowly())));
    }
    const action = pick(
      "nothing",
      "add",
      "send",
      "send, not awaited",
      "sleep",
      "flush, not awaited",
    );
    if (action === "sleep") return clock.sleep(below(300)).then(hearSlowly);
    if (action === "flush, not awaited") this.calls.push(this.sink.flush().catch(() => {}));
    const mayWrite = this.nextCallbackId < FIRST_ID.callback + MAX_CALLBACK_RECORDS;
    if (!mayWrite || !/add|send/.test(action)) return hear();
    const line = this.lineOf(this.nextCallbackId++);
    this.seen.add(action);
    if (action === "send") return this.send(line).then(hearSlowly);
    if (action === "add") this.sink.add(line);
    else this.send(line);
    return hear();
  }

  async call(way, give) {
    const from = FIRST_ID[way];
    for await (const chunk of this.world.source(from, from + this.world.below(20))) {
      if (this.hasEnded) return;
      give([chunk].flat().map(this.lineOf));
    }
  }

  /** Submits lines as an endpoint does once it has read a body, which takes real time. */
  request(endpoint, lines) {
    const list = lines.map((line, i) => lineOfBytes(bytes(line), i + 1));
    const write = {
      lines: Object.assign(list, { at: (index) => list[index] }),
      precision: "ns",
      share: { take() {} },
      request: { signal: watchedSignal() },
    };
    this.calls.push(
      endpoint.submit({ read: () => write }).then(
        () => this.seen.add("204"),
        () => lines.forEach((line) => this.unanswered.add(idOf(line))),
      ),
    );
  }

  /** Runs until the sink has ended, and nothing is left that a timer could move. */
  async run() {
    const { world, sink } = this;
    const { chance, pick, below, clock } = world;
    for (let i = 0; i < 2; i++) clock.after(below(400), () => clock.skew = pick(-7.2e6, 0, 7.2e6));
    const endpoint = chance(0.5) && new WriteSubmitter(portOf(sink), { maxWaitMs: 400 });
    const callers = Promise.all([
      this.call("add", (lines) => {
        for (const line of lines) this.latestTimes.set(idOf(line), clock.wallTime() + 1001);
        sink.add(lines);
      }),
      this.call("send", (lines) => this.send(lines)),
      endpoint && this.call("endpoint", (lines) => this.request(endpoint, lines)),
    ]);
    const { lineOf } = this;
    async function* source() {
      for await (const chunk of world.source(0, below(20))) {
        // A pipe drops what its source gives once it has failed.
        if (!portOf(sink).isOpen()) return;
        yield [chunk].flat().map(lineOf);
      }
      if (chance(0.7)) await callers;
    }
    const end = chance(0.7) ? streamOf(source()).pipeTo(sink) : callers.then(() => sink.close());
    const error = await clock.run(end.catch((error) => error), 50_000);
    this.hasEnded = true;
    assert(!error || error instanceof DeliveryError, `${error}`);
    if (error) this.hear(error);
    for (const release of this.hung) release();
    this.untaken = error?.rejected.map(({ line }) => idOf(line)) ?? [];
    await clock.run(Promise.all([callers, ...this.calls]), 50_000);
    this.cancelAbort?.();
    await clock.advance(1000);
  }

  /** A later start, on a healthy server, sends what is held. */
  async drain() {
    const { world } = this;
    world.faultRate = 0;
    const sink = openGeminiSinkWith({
      ...this.options,
      fetch: world.process().fetch,
      checkpoint: { store: world.store, id: "id" },
      // A held record that no callback took is in the sink's error, and stays in the store too.
      onReject: (rejection) =>
        this.untaken.includes(idOf(rejection.line)) || this.hear({ rejected: [rejection] }),
    }, { clock: world.clock });
    await world.clock.run(sink.close());
  }
}

async function simulate(world, seen) {
  const scenario = new Scenario(world, seen);
  const { sink, signal, given, back, blamed, invalid, unanswered } = scenario;
  await scenario.run();
  // A timer that is due already keeps nothing waiting.
  assertEquals(
    world.clock.timers.filter(({ at }) => at > world.clock.time).map(({ task }) => `${task}`),
    [],
  );
  assertEquals(signal.listeners.size, 0);
  assertLedger(sink);
  assertEquals(sink.metrics().pointsPending, 0);
  const { rejections, pointsRejected } = sink.metrics();
  assertEquals(Object.values(rejections).reduce((a, b) => a + b), pointsRejected);
  assertEquals(
    [...world.times].filter(([id, ms]) => ms > scenario.latestTimes.get(id)),
    [],
    "stamps",
  );
  if (scenario.checkpoint) await scenario.drain();
  const hasOutcome = (id) => world.copies.has(id) || back.has(id) || unanswered.has(id);
  assertEquals([...given].filter((id) => !hasOutcome(id)), [], "records without an outcome");
  assertEquals([...blamed].filter((id) => !invalid.has(id) && !world.faulty.has(id)), []);
  // An abort cuts a slow callback short, and then hands its records back in another way too.
  const mayBeCutShort = (id) =>
    (signal.aborted || scenario.mayHang) && scenario.heardSlowly.has(id);
  const twice = [...back].filter(([id, times]) => times > 1 && !mayBeCutShort(id));
  assertEquals(twice, [], "records with two outcomes");
}

it("whatever its callbacks do, each record has one outcome, and the sink ends and leaves nothing", async () => {
  const seen = new Set();
  const { now } = Date;
  try {
    await forSeeds(1500, (world) => {
      Date.now = () => world.clock.wallTime();
      return simulate(world, seen);
    });
  } finally {
    Date.now = now;
  }
  assert(seen.size === 5 || Deno.env.has("SEED"), `${[...seen]}`);
});
