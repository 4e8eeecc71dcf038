import { assert, assertEquals, assertMatch, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import fc from "fast-check";
import { fromArgs, fromEnv, fromProperties } from "../../../src/config/mod.ts";
import { savedForms } from "../../support/files.ts";

const P = "opengemini.connector.";

it("the Flink connector's keys become options, and only those that are set", () => {
  const keys =
    "host=db1 port=9 database=d measurement=m username=u password=p batch.size=7 flush.interval.ms=8 max.retries=0 connection.timeout.ms=10 request.timeout.ms=11";
  assertEquals(fromProperties(keys.split(" ").map((pair) => P + pair).join("\n")), {
    url: "http://db1:9",
    database: "d",
    measurement: "m",
    username: "u",
    password: "p",
    batchSize: 7,
    flushIntervalMs: 8,
    maxRetries: 0,
    connectionTimeoutMs: 10,
    requestTimeoutMs: 11,
  });
  assertEquals(fromProperties(`other.key=\\u12\n${P}username=\n`), {});
  assertEquals(fromProperties(`${P}adaptive.max.batch.size=9\n${P}url=http://a, http://b`), {
    adaptive: { maxBatchSize: 9 },
    url: ["http://a", "http://b"],
  });
});

it("the limits on retries and on close have keys, and a retry limit may be Infinity", () => {
  const text = `${P}max.retries=Infinity\n${P}max.retry.time.ms=10 min\n${P}close.timeout.ms=5 s`;
  assertEquals(fromProperties(text), {
    maxRetries: Infinity,
    maxRetryTimeMs: 600_000,
    closeTimeoutMs: 5000,
  });
  assertThrows(() => fromProperties(`${P}batch.size=Infinity`), SyntaxError, "whole number");
});

it("a host may have a scheme, a port, or be IPv6", () => {
  const hosts = { "https://h": "https://h:8086", "h:9": "http://h:9", "::1": "http://[::1]:8086" };
  for (const [host, url] of Object.entries(hosts)) {
    assertEquals(fromProperties(`${P}host=${host}`), { url });
  }
  assertEquals(fromProperties(`${P}url=http://u:a,b@h`), { url: "http://u:a,b@h" });
  assertEquals(fromEnv({ OPENGEMINI_CONNECTOR_DATABASE: "plant \r\n" }), { database: "plant" });
  assertEquals(fromProperties(`${P}port=1`), { url: "http://localhost:1" });
});

it("the whole properties syntax is read", () => {
  const text = String.raw`# a comment \
  ${P}database : caf\u00e9
! another
${P}measurement   two \
     lines\\
opengemini.\
  connector.user\name = ignored.is.wrong
${P}password=\ a=b:c#\t\ `.replace("user\\name = ignored.is.wrong", "use\\u0072name=u");
  assertEquals(fromProperties(text), {
    database: "café",
    measurement: "two lines\\",
    username: "u",
    password: " a=b:c#\t ",
  });
});

it("a properties file as people save it reads like a clean one, or names the cause", () => {
  const clean = `${P}database=Süd\n${P}port=1\n`;
  const { sound, latin1 } = savedForms(clean);
  for (const file of sound) assertEquals(fromProperties(file), fromProperties(clean));
  for (const file of latin1) assertThrows(() => fromProperties(file), SyntaxError, "Latin-1");
  assertEquals(fromProperties(savedForms(`# Süd\n${P}port=1`).latin1[0]), {
    url: "http://localhost:1",
  });
});

it("arguments and variables have the same keys", () => {
  const expected = { batchSize: 5, ordered: true, password: "-x=y" };
  const args = [
    "job",
    "--other",
    "1",
    `--${P}ordered`,
    `--${P}batch.size`,
    "5",
    `--${P}password=-x=y`,
  ];
  assertEquals(fromArgs(args), expected);
  const env = {
    OPENGEMINI_CONNECTOR_BATCH_SIZE: 5,
    OPENGEMINI_CONNECTOR_ORDERED: "TRUE",
    OPENGEMINI_CONNECTOR_PASSWORD: "-x=y\r",
    OPENGEMINI_BIN: "x",
    DB: {},
  };
  assertEquals(fromEnv(env), expected);
  assertEquals(fromEnv({ toObject: () => env }), expected);
});

it("an error gives the source, the line and the nearest key, and never a password", () => {
  const cases = [
    [
      () => fromProperties(`\n${P}batchsize=1`),
      /line 2: unknown key.*"opengemini.connector.batch.size"/,
    ],
    [() => fromProperties(`${P}port=80a`), /line 1: .*"80a".*1 to 65535/],
    [() => fromProperties(`${P}pasword=hunter2`), /connector.password"/],
    [() => fromProperties(`${P}passwordhunter2`), /unknown key/],
    [() => fromProperties(`${P}port=1\\\n${P}password=hunter2`), /not valid/],
    [() => fromProperties(`${P}password=hunter2\\u1`), /four hex digits/],
    [() => fromProperties(`${P}url=u:hunter2@h`), /line 1: .*http:/],
    [() => fromProperties(`${P}url=http://a\n${P}host=b`), /line 2: .*not both/],
    [() => fromArgs(["a", `--${P}host`, "--b"]), /Argument 2: .*no value/],
    [
      () => fromEnv({ OPENGEMINI_CONNECTOR_DATABSE: "hunter2" }),
      /environment.*"OPENGEMINI_CONNECTOR_DATABASE"/,
    ],
  ];
  for (const [read, pattern] of cases) {
    const { message } = assertThrows(read, SyntaxError);
    assertMatch(message, pattern);
    assert(!message.includes("hunter2"), message);
  }
});

it("any properties text gives options or an error with a line", () => {
  const unit = fc.constantFrom(P, P, ...[
    "host",
    "port",
    "url",
    "ordered",
    "flush.interval.ms",
    "\\u00",
    "http://",
  ], ..."=: \n\n\r\\#!1.ué[");
  fc.assert(
    fc.property(fc.string({ unit, maxLength: 20, size: "max" }), (text) => {
      try {
        return typeof fromProperties(text) === "object";
      } catch (error) {
        return error instanceof SyntaxError && /line \d+: /.test(error.message);
      }
    }),
    { seed: 5, numRuns: 5000 },
  );
});
