// The parts that show how time and memory grow with the work.

import { USES } from "./growth.ts";
import { type Figures, print } from "./report.ts";
import { measure } from "./runner.ts";

const WITH_GC = ["--v8-flags=--expose-gc"];

export async function memory(): Promise<void> {
  const rows: Figures["rows"] = [];
  const cases = {
    "A healthy server, with `ordered`": false,
    "An outage, with the file store": true,
  };
  for (const [label, down] of Object.entries(cases)) {
    for (const millions of [1, 10]) {
      const plan = { count: millions * 1e6, down };
      const resident = await measure("Deno", "scale", plan);
      // V8 collects less often the longer a run is, so what is alive is measured apart.
      const alive = await measure("Deno", "scale", plan, WITH_GC);
      const values = [resident.seconds, resident.peakMb, alive.peakMb];
      rows.push([`${label}: ${millions} million records`, values]);
    }
  }
  print({ title: "On Deno", columns: ["Seconds", "MB resident", "MB alive"], rows, decimals: 1 });
}

export async function growth(): Promise<void> {
  const rows: Figures["rows"] = [];
  for (const [name, [size]] of Object.entries(USES)) {
    const values: number[] = [];
    for (const count of [size, size * 10]) {
      const { seconds, liveMb } = await measure("Deno", "growth", { name, count }, WITH_GC);
      values.push(seconds, liveMb);
    }
    rows.push([`${name} (${size.toLocaleString("en")})`, values]);
  }
  const columns = ["Seconds", "MB alive", "Seconds for ten times as many", "MB alive for those"];
  print({ title: "On Deno", columns, rows, decimals: 1 });
}
