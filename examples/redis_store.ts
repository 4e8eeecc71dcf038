// A checkpoint store on Redis, with its official client. A write is durable only if Redis runs with
// `appendonly yes` and `appendfsync always`, and evicts no keys.
//
//   const client = await createClient({ url: "redis://localhost:6379" }).connect();
//   openGeminiSink({ database: "plant", checkpoint: { store: redisStore(client), id: "plant-1" } });

import { Buffer } from "node:buffer";
import type { KvStore } from "opengemini-sink";
import { type RedisClientType, RESP_TYPES } from "redis";

/** Redis runs a script as one step. An absent third argument means that the key must be absent. */
const COMPARE_AND_SET = `
  if redis.call("HGET", KEYS[1], ARGV[1]) ~= (ARGV[3] or false) then return 0 end
  redis.call("HSET", KEYS[1], ARGV[1], ARGV[2])
  return 1`;

/** Keeps each key as a field of the hash `name`. */
export function redisStore(client: RedisClientType, name = "opengemini-sink"): KvStore {
  const binary = client.withTypeMapping({ [RESP_TYPES.BLOB_STRING]: Buffer });
  return {
    async get(key) {
      const value = await binary.hGet(name, key);
      return value === null ? undefined : new Uint8Array(value);
    },
    async set(key, value) {
      await client.hSet(name, key, Buffer.from(value));
    },
    async delete(key) {
      await client.hDel(name, key);
    },
    async list(prefix) {
      const keys = await client.hKeys(name);
      return keys.filter((key) => key.startsWith(prefix));
    },
    async compareAndSet(key, expected, value) {
      const given = [key, Buffer.from(value), ...expected ? [Buffer.from(expected)] : []];
      return await client.eval(COMPARE_AND_SET, { keys: [name], arguments: given }) === 1;
    },
  };
}
