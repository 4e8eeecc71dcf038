import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { memoryStore } from "../../../../mod.ts";
import { ingestHandler } from "../../../../src/source/mod.ts";
import { endpoint } from "../../../support/endpoint.ts";
import { answer } from "../../../support/rig.ts";

it("of two handlers on one sink, the first with an onReject gets the held rejections", async () => {
  let status = 503;
  const t = endpoint({
    script: () => answer(status, { error: status < 500 ? "partial write" : "" }),
    sink: { checkpoint: { store: memoryStore(), id: "a" } },
  });
  const later = [];
  ingestHandler(t.sink, { auth: "none" });
  ingestHandler(t.sink, { auth: "none", onReject: (rejection) => later.push(rejection) });
  await t.post("m v=1 1");
  status = 400;
  await t.clock.run(t.sink.flush());
  assertEquals([t.rejected.length, later], [1, []]);
});
