// Runs one case of the store suite in a Durable Object, under the hosted limits.

import { durableObjectStore } from "../../src/stores/durable_object.ts";
import { STORE_CASES } from "../support/store_suite.ts";

/** Local workerd enforces no limit, so this does. A view counts with its whole buffer. */
function limited(storage) {
  return {
    get: (key) => storage.get(key),
    delete: (key) => storage.delete(key),
    sync: () => storage.sync(),
    list: (options) =>
      options.limit <= 128 ? storage.list(options) : Promise.reject(new Error("unpaged")),
    put: (key, value) =>
      value.buffer.byteLength + 32 <= 128 * 1024 && key.length <= 2048
        ? storage.put(key, value)
        : Promise.reject(new RangeError("over the hosted limit")),
  };
}

export class OnKv {
  constructor(ctx) {
    this.storage = limited(ctx.storage);
  }

  async fetch(request) {
    const failure = await STORE_CASES[await request.text()](() => durableObjectStore(this.storage))
      .catch((error) => error.stack);
    return new Response(failure ?? "");
  }
}

export class OnSqlite extends OnKv {}

export default {
  fetch(request, env) {
    const namespace = env[new URL(request.url).pathname.slice(1)];
    return namespace.get(namespace.newUniqueId()).fetch(request);
  },
};
