// Tests that need something which a machine may lack.

import { afterAll, it } from "@std/testing/bdd";

/** An `it` that reports a skip, with what is missing, unless `present`. */
export function needs(present, what) {
  return (name, task) => present ? it(name, task) : it.skip(`${name} [needs ${what}]`, task);
}

/** One server for a file's tests. It starts when the first of them asks for it. */
export function shared(start) {
  let started;
  afterAll(async () => await (await started)?.stop());
  return () => started ??= start();
}
