import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { LastWriteWins } from "../../../../src/delivery/queue/order.ts";
import { seeded } from "../../../support/clock.ts";
import { range } from "../../../support/rig.ts";

const WINDOW = 131_072;

/** A batch whose records are their own keys. */
function batchOf(keys) {
  const bytes = new Uint8Array(Int32Array.from(keys).buffer);
  return { bytes, ends: Uint32Array.from(keys, (_, i) => i * 4 + 4), id: "" };
}

it("the index finds the collisions that a Map finds, also where its counters wrap", () => {
  for (const [seed, start] of [0, 2 ** 31 - 90_000, 2 ** 32 - 90_000].entries()) {
    const random = seeded(seed);
    const below = (most) => Math.floor(random() * most);
    const index = new LastWriteWins((view, at) => view.getInt32(at, true));
    const [latest, history] = [new Map(), []];
    let waits = 0;
    for (let seq = start, oldest = start; seq < start + 2 * WINDOW;) {
      // New keys crowd the table's chains, and a few are those of earlier records.
      const keys = range(1 + below(below(10) ? 3000 : 20_000), history.length)
        .map((n) => n << 9 | below(512));
      for (let n = below(3); n > 0; n--) {
        const from = below(3) ? history : keys;
        keys[below(keys.length)] = from.at(-1 - below(Math.min(from.length, WINDOW * 1.1))) ?? 0;
      }
      if (below(40) === 0) oldest = seq - below(seq - oldest);
      const job = index.place(batchOf(keys), seq, oldest);

      const overwritten = keys.reduce((most, key) => Math.max(most, latest.get(key) ?? -1), -1);
      const forgotten = seq + keys.length - WINDOW;
      const unsettled = (after) => after < oldest ? "none" : after;
      assertEquals(unsettled(job.after), unsettled(Math.max(overwritten, forgotten)));
      assertEquals(job.parts.length > 1, new Set(keys).size < keys.length);
      if (overwritten >= Math.max(oldest, forgotten)) waits++;
      for (const key of keys) latest.set(key, seq++), history.push(key);
    }
    assert(waits > 5, `only ${waits} jobs had to wait`);
  }
});
