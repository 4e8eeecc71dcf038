import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { parts } from "../../../../support/parts.ts";

it("records are reported in one group for each cause, after a short delay", async () => {
  const errors = [];
  const { reporter, clock } = parts({ onError: (error) => errors.push(error) });
  const [down, full] = [new Error("down"), new Error("full")];
  reporter.report(down, ["a"]);
  reporter.report(full, ["b"]);
  reporter.report(down, ["c"]);
  assertEquals(errors, []);
  await clock.advance(100);
  assertEquals(errors.map(({ undelivered }) => undelivered), [["a", "c"], ["b"]]);
});

it("a bad record for which onReject throws goes to onError", async () => {
  const errors = [];
  const onReject = () => Promise.reject(new Error("no log"));
  const { reporter } = parts({ onReject, onError: (error) => errors.push(error) });
  reporter.reject({ reason: "bad", line: "a" });
  await reporter.flush();
  assertEquals(errors[0].rejected[0].line, "a");
});
