import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { RefusedRecords } from "../../../../src/delivery/durability/refused_records.ts";
import { StoreTasks } from "../../../../src/delivery/durability/store_tasks.ts";
import { parts } from "../../../support/parts.ts";

const REJECTION = { reason: "bad", line: "a" };

/** Refused records on a disk that is full, with a callback that takes them or does not. */
function onFullDisk(isTaken) {
  const { status, ledger } = parts();
  const offered = [];
  const submitters = { rejectHeld: ({ line }) => (offered.push(line), isTaken) };
  const entries = { keep: (unkept) => ({ names: [], unkept, error: new Error("ENOSPC") }) };
  const tasks = new StoreTasks(status);
  const refused = new RefusedRecords({ status, ledger, submitters, entries, tasks });
  return { status, offered, refused };
}

it("a full disk does not keep a refused record from its callback", async () => {
  const { status, offered, refused } = onFullDisk(true);
  await refused.take([REJECTION]);
  assertEquals(offered, ["a"]);
  assertEquals(status.isStopping, false);
});

it("a refused record that can be neither kept nor handed back stops the sink", async () => {
  const { status, refused } = onFullDisk(false);
  await refused.take([REJECTION]);
  assertEquals(status.failure.cause.message, "ENOSPC");
});
