import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { SignalWatch } from "../../../../src/base/async/signal_watch.ts";

it("the watches of one signal share a listener, which goes with the last of them", () => {
  const listeners = new Set();
  const signal = {
    addEventListener: (_, listener) => listeners.add(listener),
    removeEventListener: (_, listener) => listeners.delete(listener),
  };
  const heard = [];
  const [first, second] = ["first", "second"].map((name) =>
    new SignalWatch(signal, () => heard.push(name))
  );
  first.listen("weakly");
  second.listen("strongly");
  assertEquals(listeners.size, 1);
  first.stop();
  for (const listener of listeners) listener();
  assertEquals(heard, ["second"]);
  second.stop();
  assertEquals(listeners.size, 0);
});
