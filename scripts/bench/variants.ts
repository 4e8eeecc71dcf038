// Builds of the sink to compare in one process: with one fast path left out, or of another commit.

import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { scratch } from "../../tests/support/processes.ts";
import { bundle, bundleWorker } from "../tools.mjs";

/** The contender that uses a fast path, its file, and the edit that turns it off. */
type FastPath = [contender: string, file: string, pattern: RegExp, replacement: string];

export const FAST_PATHS: Record<string, FastPath> = {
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

export const COMMAND_FAST_PATHS: Record<string, FastPath> = {
  "`import`: copying plain rows of CSV": [
    "import",
    "row_copier",
    / {2}static for\(.*\{$/m,
    "$& return undefined;",
  ],
  "`serve`: one write for requests that arrive together": [
    "serve",
    "route",
    /setImmediate\(task\)/,
    "queueMicrotask(task)",
  ],
  "`serve`: no stream or signal until it is needed": [
    "serve",
    "node_request",
    /\{ method \}\);([^]*?\n {2}\})[^]*?\n\}/,
    '{ method, body: streamOf(incoming), signal: disconnectionOf(incoming, outgoing), duplex: "half" });$1}',
  ],
};

/** The options of a build without `fastPath`, or with all of them. */
function optionsWithout(fastPath: FastPath | undefined): object {
  const options = { outdir: scratch(), outExtension: MJS };
  if (!fastPath) return options;
  const [, file, pattern, replacement] = fastPath;
  function load({ path }) {
    const source = readFileSync(path, "utf8");
    const contents = source.replace(pattern, replacement);
    if (contents === source) throw new Error(`${pattern} no longer matches ${path}`);
    return { contents, loader: "ts" };
  }
  const setup = (build) => build.onLoad({ filter: new RegExp(`/${file}\\.ts$`) }, load);
  return { ...options, plugins: [{ name: "without", setup }] };
}

/** Bundles mod.ts, and gives the bundle's path. */
export function buildWithout(fastPath?: FastPath): Promise<string> {
  return bundleWorker("mod.ts", optionsWithout(fastPath));
}

/** The same for the command. */
export async function buildCommandWithout(fastPath?: FastPath): Promise<string> {
  const [path] = await bundle(["src/cli/mod.ts"], optionsWithout(fastPath));
  return path;
}

/** Bundles mod.ts as it was at `commit`, and gives the bundle's path. */
export function buildCommit(commit: string): Promise<string> {
  const folder = scratch();
  const input = execFileSync("git", ["archive", commit, "mod.ts", "src"], { maxBuffer: 1 << 28 });
  execFileSync("tar", ["-x", "-C", folder], { input });
  return bundleWorker(`${folder}/mod.ts`, { outbase: folder, outdir: folder, outExtension: MJS });
}

const MJS = { ".js": ".mjs" };
