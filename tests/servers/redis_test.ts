import { assertEquals } from "@std/assert";
import { createClient } from "redis";
import { redisStore } from "../../examples/redis_store.ts";
import { needs, shared } from "../support/gates.ts";
import { BINARIES, startRedis } from "../support/processes.ts";
import { bytes } from "../support/rig.ts";
import { STORE_CASES } from "../support/store_suite.ts";

const it = needs(BINARIES.redis, "redis-server");
const getServer = shared(startRedis);

/** Gives `task` a function that opens the store `name`, each time on a connection of its own. */
async function withStore(name, task) {
  const { url } = await getServer();
  const clients = [];
  try {
    await task(async () => {
      const client = createClient({ url });
      clients.push(client);
      return redisStore(await client.connect(), name);
    });
  } finally {
    await Promise.all(clients.map((client) => client.close()));
  }
}

for (const [name, check] of Object.entries(STORE_CASES)) {
  it(`Redis store: ${name}`, () => withStore(name, check));
}

it("Redis store: bytes that are no text outlast a killed server", async () => {
  const value = Uint8Array.of(0, 0xff, 0xc0, 0x0d, 0x0a);
  await withStore("killed", async (open) => (await open()).set("a", value));
  const server = await getServer();
  await server.stop();
  await server.start();
  await withStore("killed", async (open) => {
    const store = await open();
    assertEquals(await store.get("a"), value);
    assertEquals(await store.compareAndSet("a", value, bytes("next")), true);
  });
});
