import { assert, assertEquals, assertRejects } from "@std/assert";
import { spawnSync } from "node:child_process";
import { DeliveryError, openGeminiSink } from "../../mod.ts";
import { fileStore } from "../../src/stores/file.ts";
import { needs } from "../support/gates.ts";
import { scratch } from "../support/processes.ts";
import { range, scripted } from "../support/rig.ts";

const folder = scratch();
const isMounted =
  spawnSync("mount", ["-t", "tmpfs", "-o", "size=2m", "tmpfs", folder]).status === 0;

needs(isMounted, "the right to mount a tmpfs")(
  "a store that has filled its disk drains at the next start",
  async () => {
    let status = 503;
    const { fetch, stored } = scripted(() => status);
    const open = (options = {}) =>
      openGeminiSink({
        database: "db",
        compression: "none",
        fetch,
        retryDelayMs: 50,
        maxRetries: 1e6,
        checkpoint: { store: fileStore(folder), id: "a" },
        ...options,
      });
    const lineOf = (n) => `m s="${"x".repeat(1500)}" ${n + 1}`;
    try {
      let held = 0;
      // Each start in the outage fills whatever room it finds.
      for (const _ of range(3)) {
        const sink = open({ batchSize: 1, adaptive: false });
        const fill = async () => {
          for (;; held++) await sink.send(lineOf(held));
        };
        await assertRejects(fill, DeliveryError, "space");
      }
      assert(held > 400, `${held} records`);
      status = 204;
      const sink = open();
      await sink.send(lineOf(held));
      await sink.close();
      assertEquals(new Set(stored), new Set(range(held + 1).map(lineOf)));
    } finally {
      spawnSync("umount", [folder]);
    }
  },
);
