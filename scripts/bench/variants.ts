// Builds of the sink to compare in one process: with one fast path left out, or of another commit.

import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { scratch } from "../../tests/support/processes.ts";
import { bundleWorker } from "../tools.mjs";

/** For each fast path: the contender that uses it, its file, and an edit that turns it off. */
export const FAST_PATHS: Record<string, [contender: string, file: string, RegExp, string]> = {
  "Copying a line of a known shape": [
    "bytes",
    "copier",
    / {2}(copy|learn)\(.*\{$/gm,
    "$& return false;",
  ],
  "Finding a line's end without a scan": [
    "bytes",
    "splitter",
    /if \(end < bytes.length && bytes\[end\] === NEWLINE\)/,
    "if (false)",
  ],
  "Reusing the columns of the latest point": [
    "point converter",
    "line_writer",
    /if \(latest && areSame.*\)\) return/,
    "if (false) return",
  ],
  "Decimals written straight to bytes": [
    "arrays",
    "digits",
    /function putDecimal.*\{$/m,
    "$& return 0;",
  ],
  "Short text copied in a loop": [
    "arrays",
    "short_text",
    /if \(length > SHORT_TEXT\)/,
    "if (true)",
  ],
  "Expecting the keys of earlier lines": [
    "parser",
    "line_reader",
    /this.#expected < expectedKeys.length/,
    "false",
  ],
};

/** Bundles mod.ts without the fast path `name`, or with all of them, and gives the bundle's path. */
export function buildWithout(name?: string): Promise<string> {
  const [, file, pattern, replacement] = name ? FAST_PATHS[name] : [];
  const plugin = {
    name: "without",
    setup: (build) =>
      build.onLoad({ filter: new RegExp(`/${file}\\.ts$`) }, ({ path }) => {
        const source = readFileSync(path, "utf8");
        const contents = source.replace(pattern!, replacement!);
        if (contents === source) {
          throw new Error(`The edit for "${name}" no longer matches ${path}`);
        }
        return { contents, loader: "ts" };
      }),
  };
  return bundleWorker("mod.ts", {
    plugins: name ? [plugin] : [],
    outdir: scratch(),
    outExtension: MJS,
  });
}

/** Bundles mod.ts as it was at `commit`, and gives the bundle's path. */
export function buildCommit(commit: string): Promise<string> {
  const folder = scratch();
  const input = execFileSync("git", ["archive", commit, "mod.ts", "src"], { maxBuffer: 1 << 28 });
  execFileSync("tar", ["-x", "-C", folder], { input });
  return bundleWorker(`${folder}/mod.ts`, { outbase: folder, outdir: folder, outExtension: MJS });
}

const MJS = { ".js": ".mjs" };
