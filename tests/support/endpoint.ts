import { ingestHandler } from "../../src/source/mod.ts";
import { rig } from "./rig.ts";

export function request(body, path = "/write", headers = {}) {
  return new Request(`http://h${path}`, { method: "POST", body, headers, duplex: "half" });
}

/** A handler before a scripted server. `post` gives the status, once the test clock has run. */
export function endpoint({ sink: sinkOptions, script, ...options } = {}) {
  const t = rig(sinkOptions, script);
  const rejected = [];
  const handle = ingestHandler(t.sink, {
    auth: "none",
    onReject: (r) => rejected.push(r),
    ...options,
  });
  // Reading a body takes real time, in which the test clock must stand still.
  const send = async (given) => {
    const before = t.clock.timers.length;
    let done = false;
    const response = handle(given).finally(() => done = true);
    while (!done && t.clock.timers.length === before) await new Promise((r) => setTimeout(r));
    return { response };
  };
  const respond = async (given) => t.clock.run((await send(given)).response);
  const post = async (...args) => (await respond(request(...args))).status;
  return { ...t, handle, rejected, send, respond, post };
}
