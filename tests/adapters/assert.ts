// The part of @std/assert that the tests use, on node:assert.

import { deepStrictEqual, fail, match, ok } from "node:assert";

export const assert = (value, message = "expected a true value") => ok(value, message);
export const assertEquals = (actual, expected, message?) =>
  message === undefined
    ? deepStrictEqual(actual, expected)
    : deepStrictEqual(actual, expected, new Detailed(message, actual, expected));
export const assertMatch = (text, pattern) => match(text, pattern);

class Detailed extends Error {
  constructor(message, actual, expected) {
    super(message, { cause: { actual, expected } });
  }
}

export function assertStringIncludes(text, part) {
  ok(text.includes(part), `expected "${text}" to include "${part}"`);
}

function checked(error, type, part) {
  if (type && !(error instanceof type)) throw error;
  if (part) assertStringIncludes(error.message, part);
  return error;
}

export function assertThrows(task, type?, part?) {
  try {
    task();
  } catch (error) {
    return checked(error, type, part);
  }
  fail("expected a throw");
}

export function assertRejects(task, type?, part?) {
  return task().then(() => fail("expected a rejection"), (error) => checked(error, type, part));
}
