// The part of @std/testing/bdd that the tests use, on each runtime's own runner.

import { after, test } from "node:test";

// Deno's node:test passes a file that throws after it has declared its first test.
const own = globalThis.Deno?.test;
const UNSANITIZED = { sanitizeOps: false, sanitizeResources: false };

function declare(name, task, isSkipped) {
  if (own) own({ name, fn: () => task(), ignore: isSkipped, ...UNSANITIZED });
  else test(name, { skip: isSkipped }, () => isSkipped ? undefined : task());
}

export const it = (name, task) => declare(name, task, false);
it.skip = (name, task) => declare(name, task, true);
export const afterAll = (task) => (own?.afterAll ?? after)(() => task());
