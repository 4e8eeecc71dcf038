import { memoryStore } from "../../mod.ts";
import { service } from "./rig.ts";

export function held(options, script) {
  const [rejected, failures] = [[], []];
  const store = memoryStore();
  const t = service({
    checkpoint: { store, id: "a" },
    onReject: (rejection) => rejected.push(rejection),
    onEvent: ({ type, error }) => type === "failure" && failures.push(error.message),
    ...options,
  }, script);
  return { ...t, store, rejected, failures };
}
