import { assertEquals, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import { openGeminiSink } from "../../../mod.ts";

it("an unknown option gets a suggestion only if one is near, or is another client's", () => {
  const cases = {
    host: "url",
    port: "url",
    bucket: "database",
    org: "database",
    databse: "database",
    user: "username",
    max_retries: "maxRetries",
    onerror: "onError",
    verbose: undefined,
    tags: "defaultTags",
  };
  for (const [given, meant] of Object.entries(cases)) {
    const error = assertThrows(() => openGeminiSink({ database: "db", [given]: 1 }));
    assertEquals(/Did you mean "(.*)"/.exec(error.message)?.[1], meant, given);
  }
});
