// What every KvStore must do.

import { assertEquals, assertRejects } from "@std/assert";
import { DeliveryError, openGeminiSink } from "../../mod.ts";
import { bytes, range, scripted, streamOf } from "./rig.ts";

/** Each case gets a function that opens one and the same empty store. */
export const STORE_CASES = {
  async "gets, sets and deletes"(open) {
    const store = await open();
    assertEquals(await store.get("a"), undefined);
    await store.set("a", bytes("one"));
    await store.set("a", bytes("..two..").subarray(2, 5));
    await store.set("empty", bytes(""));
    assertEquals(await (await open()).get("a"), bytes("two"));
    assertEquals(await store.get("empty"), bytes(""));
    await store.delete("a");
    await store.delete("a");
    assertEquals(await store.get("a"), undefined);
  },

  async "keeps the value as it was given"(open) {
    const store = await open();
    const value = bytes("abc");
    await store.set("a", value);
    value.fill(0);
    (await store.get("a")).fill(1);
    assertEquals(await store.get("a"), bytes("abc"));
  },

  async "takes any key"(open) {
    const store = await open();
    const long = "L".repeat(900);
    const keys = [
      "a",
      "A",
      "../x",
      "a/b",
      "a\\b",
      "CON",
      ".",
      "a_41",
      "é😀",
      " ",
      long,
      `${long}2`,
    ];
    for (const key of keys) await store.set(key, bytes(key));
    for (const key of keys) assertEquals(await store.get(key), bytes(key));
    assertEquals((await store.list("")).sort(), keys.toSorted());
  },

  async "lists by prefix, past any page"(open) {
    const store = await open();
    const keys = range(130).map((i) => `p/${i}`);
    for (const key of [...keys, "p", "p0", "o/1"]) await store.set(key, bytes("x"));
    assertEquals((await store.list("p/")).sort(), keys.toSorted());
    assertEquals(await store.list("q"), []);
  },

  async "compares and sets"(open) {
    const store = await open();
    assertEquals(await store.compareAndSet("m", bytes("x"), bytes("1")), false);
    assertEquals(await store.compareAndSet("m", undefined, bytes("1")), true);
    assertEquals(await store.compareAndSet("m", undefined, bytes("2")), false);
    assertEquals(await store.compareAndSet("m", bytes("2"), bytes("3")), false);
    assertEquals(await store.compareAndSet("m", bytes("1"), bytes("4")), true);
    assertEquals([await store.get("m"), await store.list("")], [bytes("4"), ["m"]]);
  },

  async "tells an empty value from none"(open) {
    const store = await open();
    assertEquals(await store.compareAndSet("m", bytes(""), bytes("1")), false);
    await store.set("m", bytes(""));
    assertEquals(await store.compareAndSet("m", undefined, bytes("1")), false);
    assertEquals(await store.compareAndSet("m", bytes(""), bytes("1")), true);
  },

  async "lets one of many rivals win"(open) {
    const stores = await Promise.all(range(8).map(open));
    const won = await Promise.all(
      stores.map((store, i) => store.compareAndSet("m", undefined, bytes(`${i}`))),
    );
    assertEquals(won.filter(Boolean).length, 1);
    assertEquals(await stores[0].get("m"), bytes(`${won.indexOf(true)}`));
  },

  async "holds a batch far above its limits for the next start"(open) {
    let status = 503;
    const server = scripted(() => status);
    const records = range(2500).map((i) => `m s="${"x".repeat(1000)}" ${i + 1}`);
    const write = async (chunks) =>
      await streamOf(chunks).pipeTo(openGeminiSink({
        database: "db",
        fetch: server.fetch,
        compression: "none",
        retryDelayMs: 0,
        maxRetries: 0,
        checkpoint: { store: await open(), id: "big/é" },
      }));
    await assertRejects(() => write([records]), DeliveryError, "2500 records held");
    status = 204;
    await write([]);
    assertEquals(server.stored, records);
    assertEquals(await (await open()).list(""), ["big%2F%C3%A9/manifest"]);
  },
};
