import { rig } from "./rig.ts";

export async function write(options, chunks) {
  const rejected = [];
  const onReject = (rejection) => rejected.push(rejection);
  const t = rig({ measurement: "m", precision: "ns", onReject, ...options });
  await t.pipe(chunks);
  return { ...t, rejected, reasons: rejected.map(({ reason }) => reason) };
}
