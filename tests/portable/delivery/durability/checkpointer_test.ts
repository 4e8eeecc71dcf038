import { assert, assertEquals, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import { CheckpointError, DeliveryError, memoryStore } from "../../../../mod.ts";
import { anyOf } from "../../../../src/base/async/notifier.ts";
import { parts, queueJob, submitter } from "../../../support/parts.ts";
import {
  answer,
  assertLedger,
  bytes,
  lines,
  range,
  scripted,
  streamOf,
} from "../../../support/rig.ts";

/** A server and a store that outlive the sinks on them. Record `n` is `lines(1, n)`. */
function world(script = () => {}) {
  const w = { store: memoryStore(), commits: [], status: undefined };
  const server = scripted((request, n) => w.status ?? script(request, n, server.clock));
  return Object.assign(w, server, {
    open: ({ checkpoint, ...options } = {}) =>
      server.open({
        converter: (n) => lines(1, n)[0],
        batchSize: 2,
        adaptive: false,
        ...options,
        checkpoint: {
          store: w.store,
          id: "id",
          position: (n) => n,
          onCommit: (position) => w.commits.push(position),
          ...checkpoint,
        },
      }),
    pipe: (chunks, sink = w.open()) => server.clock.run(streamOf(chunks).pipeTo(sink)),
    /** Leaves `count` records held. */
    async strand(count) {
      w.status = 503;
      const error = await assertRejects(() => w.pipe([range(count)]), DeliveryError);
      w.status = undefined;
      return error;
    },
  });
}

it("5 of 8 are committed, and a restart resumes at the sixth", async () => {
  const w = world();
  const sink = w.open({ batchSize: 100 });
  assertEquals(await sink.restore(), undefined);
  const writer = sink.getWriter();
  await writer.write(range(5));
  await w.clock.advance(1000);
  await writer.write(range(3, 5));
  assertEquals([await w.open().restore(), w.commits], [4, [4]]);
  assertEquals(await w.store.list(""), ["id/manifest"]);
});

it("the position stays before a batch that is not acknowledged", async () => {
  const w = world((_, n, clock) => n === 1 ? clock.sleep(5000) : 204);
  await w.open().getWriter().write(range(6));
  await w.clock.advance(4000);
  assertEquals([w.stored.length, w.commits], [4, [1]]);
  await w.clock.advance(2500);
  assertEquals(w.commits, [1, 5]);
});

it("any JSON value or bigint is a position, and nothing else is", async () => {
  for (const position of [2n ** 70n, null, "n5", { at: [1n, "x"], ok: true }]) {
    const w = world();
    await w.pipe([1], w.open({ checkpoint: { position: () => position } }));
    assertEquals([await w.open().restore(), w.commits], [position, [position]]);
  }
  for (const position of [undefined, NaN, new Date(), { at: new Map() }]) {
    const w = world();
    const sink = w.open({ checkpoint: { position: () => position } });
    await assertRejects(() => w.pipe([1], sink), DeliveryError, "checkpoint.position");
    assertEquals(w.commits, []);
  }
});

it("for bytes, the position is the offset after the last whole line", async () => {
  const w = world();
  const file = bytes("\ufeffm v=1 1\r\n# é\nm v=2 2\nm v=3 3");
  const options = { converter: undefined, checkpoint: { position: undefined } };
  const first = w.open(options);
  await first.getWriter().write(file.subarray(0, 20));
  await w.clock.run(first.flush().then(first.checkpoint));
  const second = w.open(options);
  await w.pipe([file.subarray(await second.restore())], second);
  assertEquals([w.commits, w.stored], [[17, file.length], ["m v=1 1", "m v=2 2", "m v=3 3"]]);
});

it("skipped and handed-back records move the position; one that nobody took does not", async () => {
  const converter = (n) => [lines(1)[0], null, "bad"][n];
  const w = world();
  await assertRejects(() => w.pipe([range(3)], w.open({ converter })), DeliveryError);
  await w.pipe([[2]], w.open({ converter, onReject() {} }));
  assertEquals(w.commits, [1, 2]);
});

it("in an outage the stream goes on into the store, and drains oldest first", async () => {
  const w = world();
  w.status = 503;
  const sink = w.open({ maxBufferedRecords: 4, maxInFlight: 1 });
  const writer = sink.getWriter();
  await w.clock.run(writer.write(range(100)));
  await w.clock.advance(3_600_000);
  assertLedger(sink, { held: 100 });
  assertEquals(w.commits.at(-1), 99);
  w.status = undefined;
  await w.clock.run(writer.write(range(50, 100)).then(() => writer.close()));
  assertEquals([w.stored, await w.store.list(""), w.clock.timers], [
    lines(150),
    ["id/manifest"],
    [],
  ]);
});

it("past maxStoredBytes write waits, and at 0 a commit means written", async () => {
  for (const [maxStoredBytes, held] of [[40, { held: 4 }], [0, {}]]) {
    const w = world();
    w.status = 503;
    const sink = w.open({ maxBufferedRecords: 4, checkpoint: { maxStoredBytes } });
    const written = sink.getWriter().write(range(100)).then(sink.checkpoint);
    await w.clock.advance(100_000);
    assertLedger(sink, { ...held, pending: 4 });
    assertEquals(w.commits.at(-1), held.held && 3);
    w.status = undefined;
    await w.clock.run(written);
    assertEquals(w.commits.at(-1), 99);
  }
});

it("checkpoint() holds what is pending without waiting for the server", async () => {
  const w = world(() => new Promise(() => {}));
  const sink = w.open();
  await sink.getWriter().write(range(21));
  await sink.checkpoint();
  assertLedger(sink, { held: 21 });
  assertEquals(w.commits, [20]);
});

it("close in an outage says what is held, and the next start sends it unasked", async () => {
  const w = world();
  const error = await w.strand(21);
  assert(error.message.includes("21 records held for the next start"), error.message);
  assertEquals([error.pointsHeld, error.undelivered, w.requests.length], [21, [], 4]);
  const next = w.open({ batchSize: 10 });
  await w.clock.run(next.flush());
  assertEquals(w.requests.slice(4).map(({ lines }) => lines.length), [10, 10, 1]);
  assertLedger(next, { written: 21 });
});

it("ordered holds across a restart", async () => {
  const w = world((_, __, clock) => clock.sleep(clock.random() * 100));
  const options = { ordered: true, converter: (n) => `m v=${n} 1` };
  w.status = 503;
  await assertRejects(() => w.pipe([range(9)], w.open(options)), DeliveryError);
  w.status = undefined;
  await w.pipe([range(3, 9)], w.open({ ...options, batchSize: 4 }));
  assertEquals(w.stored, range(12).map(options.converter));
  assert(w.requests.every(({ lines }) => lines.length === 1));
});

it("refused credentials fail the stream, and the checkpoint does not move", async () => {
  const w = world(() => 401);
  const error = await assertRejects(() => w.pipe([range(5)]), DeliveryError, "401");
  assertEquals([error.undelivered, await w.open().restore()], [lines(5), undefined]);
});

it("a held record that the server refuses stays until someone takes it", async () => {
  const refuse = () => answer(400, { error: "partial write: bad" });
  const w = world(({ lines }) => lines.includes("m v=1 2") ? refuse() : 204);
  await w.strand(4);
  const error = await assertRejects(() => w.pipe([]), DeliveryError, "onReject");
  const taken = [];
  await w.pipe([], w.open({ onReject: (r) => taken.push(r) }));
  assertEquals([taken, w.stored.length], [error.rejected, 3]);
  assertEquals(await w.store.list(""), ["id/manifest"]);
});

it("the signal holds what is pending", async () => {
  const w = world(() => new Promise(() => {}));
  const controller = new AbortController();
  const writer = w.open({ signal: controller.signal }).getWriter();
  await writer.write(range(5));
  controller.abort();
  const error = await assertRejects(() => w.clock.run(writer.close()), DeliveryError);
  assertEquals([error.pointsHeld, error.undelivered, w.commits], [5, [], [4]]);
});

async function assertFails(task, code, part) {
  const error = await assertRejects(task, DeliveryError, part);
  assert(error.cause instanceof CheckpointError);
  assertEquals(error.cause.code, code);
  return error;
}

it("a second writer takes over, and the first cannot commit", async () => {
  const w = world();
  const first = w.open();
  await first.restore();
  await w.pipe([[7]]);
  await assertFails(() => w.pipe([[1]], first), "taken-over", "own checkpoint id");
  assertEquals([w.commits, await w.open().restore()], [[7], 7]);
});

it("state for another database is refused", async () => {
  const w = world();
  await w.strand(2);
  await assertFails(() => w.pipe([], w.open({ database: "other" })), "foreign", "db=db");
  assertEquals(w.stored, []);
});

it("damage and a newer version name the key, and delete nothing", async () => {
  const flip = (at) => (value) => value.map((byte, i) => i === at ? byte ^ 2 : byte);
  const harms = [[flip(20), "damaged"], [flip(8), "newer"], [() => bytes("{}"), "damaged"], []];
  for (const key of ["id/manifest", "id/entry/1-0-0"]) {
    for (const [harm, code = "damaged"] of harms) {
      const w = world();
      await w.strand(4);
      await (harm ? w.store.set(key, harm(await w.store.get(key))) : w.store.delete(key));
      const keys = await w.store.list("");
      await assertFails(() => w.pipe([]), code, `"${key}"`);
      assertEquals(await w.store.list(""), keys);
    }
  }
});

it("a store that is full errors the stream with the undelivered lines", async () => {
  const w = world(() => 503);
  w.store = { ...w.store, set: () => Promise.reject(new Error("no space left")) };
  const error = await assertFails(() => w.pipe([range(5)]), "store", "no space left");
  assertEquals([error.undelivered, w.commits], [lines(5), []]);
});

it("what onCommit throws ends the stream", async () => {
  const w = world();
  const sink = w.open({ checkpoint: { onCommit: () => Promise.reject(new Error("no ack")) } });
  await assertRejects(() => w.pipe([range(3)], sink), DeliveryError, "no ack");
  assertEquals(await w.open().restore(), 2);
});

it("with ordered, a replaced writer does not overwrite its successor", async () => {
  const w = world();
  const options = { ordered: true, converter: (n) => `m v=${n} 1` };
  w.status = 503;
  await w.open(options).getWriter().write([1]);
  await w.clock.advance(100_000);
  w.status = undefined;
  await w.pipe([[2]], w.open(options));
  await w.clock.advance(100_000);
  assertEquals(w.stored, ["m v=1 1", "m v=2 1"]);
});

it("a misspelt retention policy holds nothing, and can be corrected", async () => {
  const w = world(({ url }) =>
    url.includes("rp=typo") ? answer(500, { error: "retention policy not found" }) : 204
  );
  const error = await assertRejects(
    () => w.pipe([range(3)], w.open({ retentionPolicy: "typo" })),
    DeliveryError,
  );
  assertEquals([error.undelivered, w.commits], [lines(3), []]);
  await w.pipe([range(3)]);
  assertEquals(w.stored, lines(3));
});

it("alone, the checkpointer holds a job in an outage and not before, and frees its submitter", async () => {
  const transport = { isOutage: false, changes: anyOf() };
  const p = parts({ checkpoint: { store: memoryStore(), id: "a" } }, { transport });
  const owner = submitter();
  await p.durability.open();
  queueJob(p, ["a", "b"], owner);
  await p.durability.holdWhatIsDue();
  assertEquals(p.ledger.counts.held, 0);
  transport.isOutage = true;
  await p.durability.holdWhatIsDue();
  assertEquals(p.ledger.counts.held, 2);
  assertEquals(owner.spans, 0);
});
