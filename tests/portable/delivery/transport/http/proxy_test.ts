import { assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { proxyHint } from "../../../../../src/delivery/transport/http/proxy.ts";

const NODE = { versions: { node: "20" }, env: { http_proxy: "http://user:secret@proxy" } };

it("on Node, a proxy that fetch ignores gets a hint without its address", () => {
  const hint = proxyHint("http://db", NODE);
  assertMatch(hint, /^HTTP_PROXY is set.*NODE_USE_ENV_PROXY=1/);
  assertEquals(hint.includes("secret"), false);
});

it("there is no hint where the proxy is used, or is for another scheme", () => {
  assertEquals(proxyHint("https://db", NODE), undefined);
  assertEquals(proxyHint("http://db", { ...NODE, execArgv: ["--use-env-proxy"] }), undefined);
  assertEquals(proxyHint("http://db", { ...NODE, versions: { node: "22", bun: "1" } }), undefined);
});
