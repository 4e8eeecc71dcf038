import { assertEquals, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import { DeliveryError, openGeminiSink } from "../../../../../mod.ts";
import { gzip } from "../../../../../src/base/gzip.ts";
import { answer, bytes, lines, rig, streamOf } from "../../../../support/rig.ts";

/** Writes `records`, and gives the bodies of the requests. */
async function bodiesOf(records, options) {
  const bodies = [];
  const fetch = (_, { body }) => (body && bodies.push(body), Promise.resolve(answer(204)));
  await streamOf([records]).pipeTo(openGeminiSink({ database: "db", fetch, ...options }));
  return bodies;
}

it("a body of any size is what CompressionStream makes of it", async () => {
  for (const count of [1, 400, 5000]) {
    const [body] = await bodiesOf(lines(count));
    const stream = new Response(body).body.pipeThrough(new DecompressionStream("gzip"));
    const plain = `${lines(count).join("\n")}\n`;
    assertEquals([await new Response(stream).text(), body], [plain, await gzip(bytes(plain))]);
  }
});

it("the gzip option compresses in its place, unless compression is off", async () => {
  const own = await gzip(bytes("own"));
  for (const custom of [() => own, () => Promise.resolve(own)]) {
    assertEquals(await bodiesOf(lines(1), { gzip: custom }), [own]);
    assertEquals(await bodiesOf(lines(1), { gzip: custom, compression: "none" }), [
      bytes("m v=0 1\n"),
    ]);
  }
});

it("a gzip option that throws, or gives no gzip, is named and loses nothing", async () => {
  const cases = [[() => JSON.parse("{"), '"gzip" threw'], [(body) => body, "did not return gzip"]];
  for (const [custom, message] of cases) {
    const write = () => bodiesOf(lines(2), { gzip: custom });
    assertEquals((await assertRejects(write, DeliveryError, message)).undelivered, lines(2));
  }
});

it("where CompressionStream throws, the default goes uncompressed, and a chosen gzip fails", async () => {
  const real = globalThis.CompressionStream;
  globalThis.CompressionStream = function () {
    throw new Error("not supported in the Edge Runtime");
  };
  try {
    const t = rig({ compression: undefined });
    await t.pipe(["m v=1 1"]);
    assertEquals(t.stored, ["m v=1 1"]);
    assertEquals(t.requests[0].headers["content-encoding"], undefined);
    const chosen = () => rig({ compression: "gzip" }).pipe(["m v=1 1"]);
    await assertRejects(chosen, DeliveryError, "CompressionStream fails: not supported");
  } finally {
    globalThis.CompressionStream = real;
  }
});
