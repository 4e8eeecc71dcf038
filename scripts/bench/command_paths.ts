// Measures what each fast path of the command gains.

import { importWith } from "./command.ts";
import { serveWith } from "./load.ts";
import { print, ratioFigures } from "./report.ts";
import type { Rates } from "./rounds.ts";
import { type Host, HOSTS, onEach } from "./runner.ts";
import { buildCommandWithout, COMMAND_FAST_PATHS } from "./variants.ts";

export async function compareCommandPaths(): Promise<void> {
  const whole = await buildCommandWithout();
  const builds = { import: { import: whole }, serve: { serve: whole } };
  const rows: Record<string, [string, string]> = {};
  for (const [name, fastPath] of Object.entries(COMMAND_FAST_PATHS)) {
    const [contender] = fastPath;
    builds[contender][name] = await buildCommandWithout(fastPath);
    rows[name] = [contender, name];
  }
  async function measureOn(host: Host): Promise<Rates> {
    return { ...await importWith(builds.import, host), ...await serveWith(builds.serve, host) };
  }
  print(ratioFigures(await onEach(HOSTS, measureOn), rows));
}
