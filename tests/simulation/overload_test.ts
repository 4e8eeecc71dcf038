// Clients that obey Retry-After, before a database that takes a fixed number of lines a second.

import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { ingestHandler } from "../../src/source/mod.ts";
import { TestClock } from "../support/clock.ts";
import { assertLedger, bytes, range, scripted } from "../support/rig.ts";

/** `clients` each send `batches` of `size` lines, for at most `seconds`. */
async function simulate(
  seed,
  { clients, batches = Infinity, size, perSecond, seconds, roundTripMs = 2 },
) {
  const clock = new TestClock(seed);
  const start = clock.now();
  let freeAt = start;
  const server = scripted(({ lines }) => {
    freeAt = Math.max(freeAt, clock.now()) + lines.length / perSecond * 1000;
    return clock.sleep(freeAt - clock.now() + roundTripMs);
  }, clock);
  const sink = server.open();
  const handle = ingestHandler(sink, { auth: "none" });
  const body = bytes("m v=1 1\n".repeat(size));
  const result = { offered: 0, unread: 0, longestMs: 0 };
  // Unlike a real request, this one is read in microtasks, so that the test clock sees all that happens.
  async function post() {
    const headers = new Headers({ "content-length": `${body.length}` });
    const request = {
      url: "http://h/write",
      method: "POST",
      headers,
      signal: new AbortController().signal,
    };
    const sentAt = clock.now();
    result.offered += size;
    result.unread++;
    const response = await handle({
      ...request,
      arrayBuffer: () => (result.unread--, Promise.resolve(body.buffer)),
    });
    result.longestMs = Math.max(result.longestMs, clock.now() - sentAt);
    return response;
  }
  const served = await clock.run(Promise.all(
    range(clients).map(async () => {
      let count = 0;
      await clock.sleep(clock.random() * 20);
      while (count < batches && clock.now() < start + seconds * 1000) {
        const { status, headers } = await post();
        if (status === 204) count++;
        else await clock.sleep(headers.get("retry-after") * 1000);
      }
      return count;
    }),
  ));
  assertLedger(sink);
  const elapsed = (clock.now() - start) / 1000;
  const acknowledged = served.reduce((a, b) => a + b) * size;
  return { ...result, served, elapsed, share: acknowledged / elapsed / perSecond };
}

it("60 clients with three batches each are all done in about the database's own time", async () => {
  for (const seed of range(3)) {
    const { served, elapsed } = await simulate(seed, {
      clients: 60,
      batches: 3,
      size: 1000,
      perSecond: 10_000,
      seconds: 60,
    });
    assertEquals(served, range(60).map(() => 3));
    assert(elapsed < 21, `seed ${seed}: ${elapsed} s`);
  }
});

it("at ten times the capacity, throughput stays above 80% and every client gets its turn", async () => {
  for (const seed of range(3)) {
    const plan = { clients: 200, size: 50, perSecond: 500, seconds: 240 };
    const { share, served, offered, elapsed, unread, longestMs } = await simulate(seed, plan);
    assert(
      offered / elapsed >= 10 * plan.perSecond,
      `only ${offered / elapsed} lines a second were offered`,
    );
    assert(
      share > 0.8 && Math.min(...served) > 0 && longestMs <= 3001,
      `seed ${seed}: ${share}, ${served}`,
    );
    assert(unread > offered / plan.size / 2, "most refusals come before the body is read");
  }
});

it("a database that is far away, and not overloaded, is not taken for a slow one", async () => {
  const plan = {
    clients: 20,
    batches: 10,
    size: 100,
    perSecond: 1e6,
    seconds: 60,
    roundTripMs: 900,
  };
  const { offered, served } = await simulate(1, plan);
  assertEquals([offered, Math.min(...served)], [20 * 10 * 100, 10]);
});
