import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { parts } from "../../../support/parts.ts";
import { range } from "../../../support/rig.ts";

/** Reports requests that take `msOf(setting)`, and gives the setting that most of the last had. */
function settle(tuner, msOf) {
  const sizes = range(2000).map(() => {
    const { setting } = tuner;
    tuner.written(setting, setting.batchSize, msOf(setting));
    return setting.batchSize;
  });
  return sizes.slice(-500).sort((a, b) => a - b)[250];
}

it("where a request costs the same at any size, batches grow to their bound", () => {
  assertEquals(settle(parts({ batchSize: 100 }).tuner, () => 50), 400);
});

it("a failure halves the requests in flight, and one from an earlier setting does not", () => {
  const { tuner } = parts();
  const { setting } = tuner;
  tuner.failed(setting);
  tuner.failed(setting);
  assertEquals(tuner.setting, { batchSize: 5000, inFlight: 2 });
});

it("after a request that was too large, batches stay below its size", () => {
  const { tuner } = parts({ batchSize: 100 });
  tuner.tooLarge(100);
  assertEquals(settle(tuner, () => 50), 70);
});
