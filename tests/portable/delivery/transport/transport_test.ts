import { assert, assertEquals, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import { DeliveryError } from "../../../../mod.ts";
import { WRITTEN } from "../../../../src/delivery/transport/verdict.ts";
import { parts } from "../../../support/parts.ts";
import { answer, assertLedger, lines, rig, service } from "../../../support/rig.ts";

const url = ["http://u:hunter2@a", "http://b", "http://c"];
const hostOf = (request) => new URL(request.url).host;

function cluster(script, options = {}) {
  const events = [];
  const t = rig(
    { url, batchSize: 1, adaptive: false, onEvent: (event) => events.push(event), ...options },
    (request, n, clock) => script(hostOf(request), clock, n),
  );
  const shares = () => {
    const { nodes, totalPointsWritten } = t.sink.metrics();
    return nodes.map(({ pointsWritten }) => pointsWritten / totalPointsWritten);
  };
  return { ...t, events, shares };
}

it("equal nodes each get over a fifth, one request at a time or several", async () => {
  for (const maxInFlight of [1, 4]) {
    const t = cluster((_, clock) => clock.sleep(8 + clock.random() * 4), { maxInFlight });
    await t.pipe([lines(300)]);
    assert(t.shares().every((share) => share > 0.2), `${t.shares()}`);
  }
});

it("a node that is 40 times slower gets under a tenth", async () => {
  const t = cluster((host, clock) => clock.sleep(host === "b" ? 400 : 10));
  await t.pipe([lines(300)]);
  assert(t.shares()[1] > 0 && t.shares()[1] < 0.1, `${t.shares()}`);
});

it("a node that pings and refuses writes is left out at once, and let back in", async () => {
  const t = cluster((host, clock) => {
    const broken = host === "a" && clock.now() < start + 2000;
    return broken ? answer(403, { error: "disable write!" }) : clock.sleep(100);
  }, { maxRetries: 0 });
  const start = t.clock.now();
  await t.pipe([lines(600)]);
  const [failed, next] = t.requests.filter(({ body }) => body === t.requests[0].body);
  assertEquals([hostOf(failed), next.at - failed.at <= 100], ["a", true]);
  assert(t.sink.metrics().writeErrors <= 3 && t.shares()[0] > 0.1);
  const changes = t.events.filter(({ type }) => type.startsWith("node"));
  assertEquals(changes.at(-1), { type: "nodeUp", node: "http://a" });
  assert(!JSON.stringify([t.events, t.sink.metrics()]).includes("hunter2"));
  assertLedger(t.sink, { written: 600 });
});

it("a node that never answers its ping holds up nothing", async () => {
  const t = cluster(() => 204);
  t.server.ping = (to) => to.startsWith("http://a") ? new Promise(() => {}) : undefined;
  const start = t.clock.now();
  await t.pipe([lines(10)]);
  assertEquals([t.shares()[0], t.clock.now() - start, t.clock.timers], [0, 0, []]);
});

it("when no ping is answered, each node gets its retries within the connection timeout", async () => {
  const t = cluster(() => 204, { connectionTimeoutMs: 70, maxRetries: 1 });
  t.server.ping = () => new Promise(() => {});
  await assertRejects(
    () => t.pipe([lines(1)]),
    DeliveryError,
    "70 ms). Check that the server is up, or raise",
  );
  assert(t.server.pings >= 6 && t.server.pings <= 9 && t.requests.length === 0);
});

it("a record's fault and refused credentials count against no node", async () => {
  for (const [status, error] of [[400, "partial write: bad"], [401, "denied"]]) {
    const t = cluster(() => answer(status, { error }), { onReject() {} });
    await t.pipe([lines(6)]).catch(() => {});
    assertEquals(t.sink.metrics().nodes.filter(({ up, errors }) => !up || errors), []);
    assertEquals(t.requests.length, status === 401 ? 1 : 6);
  }
});

it("ordered holds across nodes", async () => {
  const script = (_, clock) => clock.random() < 0.2 ? 503 : clock.sleep(clock.random() * 100);
  const t = cluster(script, { ordered: true, maxRetries: 9 });
  const writes = lines(100).map((_, v) => `m v=${v} ${v % 5 + 1}`);
  await t.pipe([writes]);
  const byTime = (all) => all.toSorted((a, b) => a.at(-1) - b.at(-1));
  assertEquals(byTime(t.stored), byTime(writes));
});

it("one node's 404 is its own failure, and every node's is the sink's", async () => {
  const t = cluster((host) => host === "b" ? 404 : 204);
  await t.pipe([lines(20)]);
  assertLedger(t.sink, { written: 20 });
  const all = cluster(() => 404);
  await assertRejects(() => all.pipe([lines(1)]), DeliveryError, "404");
  assertEquals(all.requests.map(hostOf), ["a", "b", "c"]);
});

it("a dead node does not use up the retries of one whose ping is slow", async () => {
  const t = cluster(() => 204, { maxRetries: 0, retryDelayMs: 1 });
  t.server.ping = (to) =>
    to.includes("//c") ? t.clock.sleep(300).then(() => answer(204)) : Promise.reject("refused");
  await t.pipe([lines(1)]);
  assertEquals(t.shares(), [0, 0, 1]);
});

it("alone, the transport runs tasks by their order, and dismisses one that is not wanted", async () => {
  const { transport } = parts();
  const ran = [];
  const task = (order, isWanted) => ({
    order,
    isWanted: () => isWanted,
    records: () => 1,
    run: () => (ran.push(order), WRITTEN),
  });
  const tasks = [task(2, true), task(1, true), task(0, false)];
  const attempts = await Promise.all(tasks.map((task) => transport.attempt(task)));
  assertEquals(ran, [1, 2]);
  assertEquals(attempts[2], undefined);
});

it("Retry-After as a date is read by the wall clock, or by the answer's own date", async () => {
  const HOUR = 3_600_000;
  for (const serverSkew of [0, 5 * HOUR]) {
    const t = rig({}, (_request, n, clock) => {
      const dateIn = (ms) => new Date(clock.wallTime() + serverSkew + ms).toUTCString();
      const date = serverSkew ? { date: dateIn(0) } : {};
      return n === 0 ? answer(503, "", { "retry-after": dateIn(2000), ...date }) : 204;
    });
    t.clock.skew = 2 * HOUR;
    await t.clock.run(t.sink.send("m v=1 1"));
    assertEquals(t.requests[1].at - t.requests[0].at, 2000);
    assertEquals(t.sink.metrics().lastSuccessfulWriteTime, t.clock.wallTime());
  }
});

it("short retry delays do not shorten the wait after a wrong password", async () => {
  const t = service({ maxRetryDelayMs: 100, username: "a", password: "wrong" });
  t.fail("401");
  for (const line of lines(100)) {
    t.sink.add(line);
    await t.clock.advance(200);
  }
  assertEquals(t.requests.length, 1);
});
