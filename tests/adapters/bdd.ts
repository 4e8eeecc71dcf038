// The part of @std/testing/bdd that the tests use, on node:test.

import { after, test } from "node:test";

export const it = (name, task) => void test(name, () => task());
it.skip = (name, _task) => void test(name, { skip: true }, () => {});
export const afterAll = (task) => after(() => task());
