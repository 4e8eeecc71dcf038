import { assertEquals, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import { parts } from "../../support/parts.ts";

it("what onEvent throws is ignored", async () => {
  const seen = [];
  const { callbacks } = parts({
    onEvent(event) {
      seen.push(event.type);
      throw new Error("observer");
    },
  });
  await callbacks.emit({ type: "nodeUp", node: "a" });
  assertEquals(seen, ["nodeUp"]);
});

it("without onReject, a bad record becomes an error that names the option", async () => {
  const { callbacks } = parts();
  await assertRejects(() => callbacks.onReject({ reason: "bad", line: "x" }), Error, '"onReject"');
});

it("after an abort, nothing waits for a callback that never returns", async () => {
  const { callbacks } = parts();
  const call = callbacks.run(() => new Promise(() => {}));
  callbacks.stopWaiting(new Error("aborted"));
  await assertRejects(() => call, Error, "aborted");
});
