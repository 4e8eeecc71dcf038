// Holds what JSDoc and docs/options.md say of each option to the code.

import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { readFileSync } from "node:fs";
import ts from "typescript";
import { resolveLimits } from "../../src/delivery/limits.ts";
import { CHECKPOINT_DEFAULTS, PIPE_RETRY_TIME_MS } from "../../src/delivery/options.ts";
import { OPENGEMINI_RULES } from "../../src/destinations/opengemini/sink.ts";
import { DEFAULTS as ENDPOINT_DEFAULTS } from "../../src/source/options.ts";
import { valueOf } from "../support/manual.ts";
import { rig } from "../support/rig.ts";

/** The page without its table of other sinks' defaults. */
const OPTIONS_PAGE = readFileSync("docs/options.md", "utf8").replace(/## Other sinks[^#]*/, "");
const entries = Object.values(JSON.parse(readFileSync("deno.json", "utf8")).exports);
const program = ts.createProgram(entries, { target: ts.ScriptTarget.ESNext, types: [] });
const checker = program.getTypeChecker();
const exported = entries
  .map((path) => checker.getSymbolAtLocation(program.getSourceFile(path)))
  .flatMap((module) => checker.getExportsOfModule(module))
  .map((s) => s.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(s) : s);

const tagOf = (symbol, name) =>
  ts.displayPartsToString(symbol.getJsDocTags().find((tag) => tag.name === name)?.text);
const optionsOf = (pattern) =>
  exported.filter(({ name }) => pattern.test(name))
    .flatMap((symbol) => checker.getDeclaredTypeOfSymbol(symbol).getProperties());

/** The defaults, as the code has them or as a sink without options shows them. */
async function defaults() {
  const limits = Object.entries(resolveLimits({})).filter(([name]) => name in OPENGEMINI_RULES);
  const plain = rig({ compression: undefined });
  await plain.pipe(["m v=1 1"]);
  const [{ url, headers }] = plain.requests;
  return {
    ...Object.fromEntries(limits),
    ...ENDPOINT_DEFAULTS,
    ...CHECKPOINT_DEFAULTS,
    maxRetryTimeMs: PIPE_RETRY_TIME_MS,
    url: new URL(url).origin,
    compression: headers["content-encoding"],
  };
}

it("every option has a meaning, and a default unless it is required", () => {
  const options = optionsOf(/Options$/);
  const lacking = options.filter((option) =>
    option.getDocumentationComment(checker).length === 0 ||
    (option.flags & ts.SymbolFlags.Optional && !tagOf(option, "default"))
  );
  assertEquals([options.length > 100, lacking.map(({ name }) => name)], [true, []]);
});

it("every function that can throw says so", () => {
  const functions = exported.filter(({ flags }) => flags & ts.SymbolFlags.Function);
  const silent = functions.filter((symbol) => !tagOf(symbol, "throws")).map(({ name }) => name);
  assertEquals(silent, ["memoryStore"]);
});

it("the defaults in JSDoc are the code's", async () => {
  const expected = await defaults();
  const stated = optionsOf(/^(OpenGeminiSink|Checkpoint|Endpoint)Options$/)
    .filter(({ name }) => name in expected).map((o) => [o.name, valueOf(tagOf(o, "default"))]);
  assertEquals(Object.fromEntries(stated), expected);
});

it("docs/options.md has every option, with the code's default", async () => {
  const expected = await defaults();
  const rows = new Map(
    [...OPTIONS_PAGE.matchAll(/^\| `(?:\w+\.)?(\w+)` +\| (.*?) *\|/gm)]
      .map(([, name, cell]) => [name, cell]),
  );
  const names = optionsOf(/^(OpenGeminiSink|Adaptive|Checkpoint|LineProtocolSource)Options$/)
    .map(({ name }) => name);
  assertEquals(names.filter((name) => !rows.has(name)), []);
  for (const [name, value] of Object.entries(expected)) {
    assertEquals(valueOf(rows.get(name)), value, name);
  }
});
