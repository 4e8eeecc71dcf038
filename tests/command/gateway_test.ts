// `serve` as a gateway: its routes, its limits, and the records that it refuses.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { Buffer } from "node:buffer";
import { readdirSync, readFileSync } from "node:fs";
import { RUNTIMES, workspace } from "../support/command.ts";
import { shared } from "../support/gates.ts";
import { serving, withGateway } from "../support/gateway.ts";
import { serve } from "../support/http.ts";
import { eventually, readBack } from "../support/influxql.ts";
import { startReceiver } from "../support/receiver.ts";
import { lines, range } from "../support/rig.ts";

const getReceiver = shared(startReceiver);
const count = (text, pattern) => text.split("\n").filter((line) => pattern.test(line)).length;
const valuesIn = async (server, database, name, least) =>
  (await readBack(server, database, name, least)).map(({ fields }) => fields.v);

/** Runs `task` while the database is down. */
async function inOutage(proxy, task) {
  proxy.down = true;
  try {
    return await task();
  } finally {
    proxy.down = false;
  }
}

it("one series goes to each client's own database, and a name that is not allowed gets a 503", async () => {
  const { server, proxy } = await getReceiver();
  const flags = "--databases staging,prod --database main";
  const output = await withGateway(workspace(proxy.url), flags, async ({ send, metrics }) => {
    const paths = ["/write?db=staging", "/api/v2/write?bucket=prod", "/write", "/write?db=other"];
    const statuses = [];
    for (const [v, path] of paths.entries()) statuses.push(await send(path, `routed v=${v} 1`));
    assertEquals(statuses, [204, 204, 204, 503]);
    const text = await metrics();
    assertEquals(count(text, /^# TYPE opengemini_sink_points_written_total/), 1);
    assertEquals(count(text, /^opengemini_sink_points_written_total\{database=.* 1$/), 3);
    assertMatch(text, /turned_away_total\{cause="database"\} 1/);
  });
  for (const [v, database] of ["staging", "prod", "main"].entries()) {
    assertEquals(await valuesIn(server, database, "routed", 1), [v]);
  }
  assertMatch(output, /Answered 503: The database "other" is not allowed. Add it to --databases/);
});

it("with one database, another name is warned of once", async () => {
  const { proxy } = await getReceiver();
  const output = await withGateway(workspace(proxy.url), "--database main", async ({ send }) => {
    for (const db of ["main", "prod", "prod"]) await send(`/write?db=${db}`, "warned v=1 1");
  });
  assertEquals([count(output, /A client writes/), count(output, /"prod".*--databases/)], [1, 1]);
});

it("a place that fails holds up no other, and a client's name stays text", async () => {
  const { server, proxy } = await getReceiver();
  const t = workspace(proxy.url);
  const name = `a"b&rp=c $(d) <e> ${"é".repeat(60)}`;
  const output = await withGateway(t, "--databases * --state state", async ({ send, metrics }) => {
    assertEquals(await send("/write?db=main", "apart v=1 1"), 204);
    assertEquals(await send("/api/v2/write?bucket=main/absent", "apart v=2 2"), 503);
    assertEquals(await send(`/write?db=${encodeURIComponent(name)}`, "apart v=3 3"), 204);
    for (const wrong of ["../up", "a\nb", "\x1b[31m", "x".repeat(256), ""]) {
      assertEquals(await send(`/write?db=${encodeURIComponent(wrong)}`, "apart v=4 4"), 503);
    }
    assert((await metrics()).includes(`database="${name.replace('"', '\\"')}"`));
  });
  assertEquals(await valuesIn(server, "main", "apart", 1), [1]);
  assertEquals(await valuesIn(server, name, "apart", 1), [3]);
  assertEquals([readdirSync(t.folder), output.includes("\x1b")], [["state"], false]);
  assertMatch(output, /^main\/absent: .*retention policy not found/m);
});

it("clients can open 64 routes, and no more", async () => {
  await withGateway(workspace("http://127.0.0.1:1"), "--databases *", async ({ send }) => {
    const statuses = [];
    for (const i of [...range(65), 0]) statuses.push(await send(`/write?db=d${i}`, ""));
    assertEquals(statuses, [...range(64).map(() => 204), 503, 204]);
  });
});

it("a restart drains every backlog without a request, whatever the flags now say", async () => {
  const { server, proxy } = await getReceiver();
  const t = workspace(proxy.url);
  await inOutage(proxy, async () => {
    // This is the checkpoint that earlier releases wrote.
    const flags = "--state state --close-timeout 300ms";
    await withGateway(t, `--database main ${flags}`, ({ post }) => post("drained v=1 1"));
    await withGateway(t, `--databases staging,prod ${flags}`, async ({ send }) => {
      for (const db of ["staging", "prod"]) await send(`/write?db=${db}`, "drained v=2 1");
    });
  });
  assertEquals(count((await t.run("status state")).output, /Held: +1 record/), 3);
  assertEquals(count((await t.run("drain state --print")).output, /^drained/), 3);
  await withGateway(t, "--database prod --state state", async () => {
    for (const [database, v] of [["main", 1], ["staging", 2], ["prod", 2]]) {
      assertEquals(await valuesIn(server, database, "drained", 1), [v]);
    }
  });
});

it("all databases share one budget of disk", async () => {
  const { proxy } = await getReceiver();
  const flags = "--databases a,b --state state --max-stored-bytes 30000 --max-wait 1s " +
    "--close-timeout 300ms";
  await inOutage(proxy, () =>
    withGateway(workspace(proxy.url), flags, async ({ send }) => {
      const body = lines(1000).join("\n");
      assertEquals([await send("/write?db=a", body), await send("/write?db=b", body)], [204, 503]);
    }));
});

it("a body of 25 MB is taken with the default limits", async () => {
  let received = 0;
  const database = await serve(async (request) => {
    const body = Buffer.from(await request.arrayBuffer());
    received += body.length;
    return new Response(null, { status: 204 });
  });
  const body = range(250_000).map((i) => `k6,url=${"u".repeat(80)} v=1 ${i + 1}\n`).join("");
  await withGateway(
    workspace(database.url),
    "--database k6 --compression none",
    async ({ post }) => {
      assertEquals([await post(body), received], [204, body.length]);
    },
  ).finally(database.stop);
});

it("each request that is turned away is counted, and a flood makes one line with a count", async () => {
  const { proxy } = await getReceiver();
  const flags = "--database main --max-body-bytes 100 --max-lines-per-request 2";
  const output = await withGateway(workspace(proxy.url), flags, async ({ post, metrics }) => {
    for (const _ of range(30)) assertEquals(await post("x".repeat(101)), 413);
    assertEquals([await post(lines(3).join("\n")), await post("m v=1", "wr0ng")], [413, 401]);
    assertMatch(await metrics(), /cause="credentials"\} 1\n.*cause="too-large"\} 31\n/s);
  });
  assertEquals(count(output, /--max-body-bytes/), 2);
  assertMatch(output, /^29 more like this: Answered 413: The body is over 100 bytes/m);
  assertMatch(output, /over 2 records.*raise --max-lines-per-request/);
  assertEquals(output.includes("wr0ng"), false);
});

it("refused records are kept whole, in the state folder or in --rejects, and import takes them", async () => {
  const { server, proxy } = await getReceiver();
  for (const [i, flag] of ["", " --rejects bad.lp"].entries()) {
    const t = workspace(proxy.url);
    const long = `kept${i} v="${"x".repeat(840)}" 2000000000`;
    await withGateway(
      t,
      `--database main --state state${flag}`,
      async ({ send, post, metrics }) => {
        await post(`kept${i} v=1 1`);
        assertEquals(
          await send("/write?precision=s", `open s="a\nkept${i} v=9007199254740993i 3`),
          204,
        );
        await inOutage(proxy, async () => assertEquals(await post(long), 204));
        await eventually(async () => /rejected_total 3/.test(await metrics()), "the refusal");
      },
    );
    const text = flag
      ? readFileSync(`${t.folder}/bad.lp`, "utf8")
      : (await t.run("drain state --print")).output;
    assert(text.includes(`\n${long}\n`), text);
    assertEquals(/Refused: +3, which/.test((await t.run("status state")).output), !flag);
    // The broken line is left as it is, and must not take the mended ones with it.
    const mended = text.replace(/v="x+"/, "v=2").replace("v=9007199254740993i", "v=3");
    const { output } = await t.run("import -", { input: mended });
    const stored = await readBack(server, "main", `kept${i}`, 3);
    assertEquals(stored.map(({ fields }) => fields.v), [1, 2, 3], output);
  }
});

it("once the file of refused records is full, none is acknowledged and then lost", async () => {
  const { proxy } = await getReceiver();
  const t = workspace(proxy.url);
  const flags = "--database main --state state --max-rejects-bytes 300";
  const output = await withGateway(t, flags, async ({ post, metrics }) => {
    assertEquals([await post("full v=1 1\nbad"), await post(`bad${"x".repeat(300)}`)], [204, 400]);
    await inOutage(proxy, async () => assertEquals(await post("full v=true 2"), 204));
    await eventually(async () => /rejected_total 3/.test(await metrics()), "the refusal");
  });
  assertMatch(output, /it is full. Move it away, or raise --max-rejects-bytes/);
  assertMatch((await t.run("drain state --print")).output, /\nfull v=true 2\n.*\nbad\n/s);
});

for (const runtime of RUNTIMES) {
  it(`on ${runtime}, serve goes on when the reader of its log has gone`, async () => {
    const { proxy } = await getReceiver();
    const t = workspace(proxy.url, {}, runtime);
    const { running, post } = await serving(t, "--database main --no-auth");
    running.stopReading();
    for (const _ of range(5)) assertEquals(await post("a bad line"), 204);
    assertEquals(await running.kill("SIGTERM"), 0);
  });
}

it("a wrong flag of serve says what it takes", async () => {
  const t = workspace("http://127.0.0.1:1");
  const wrong = {
    "--database a --max-wait soon": /--max-wait is "soon".*duration/,
    "--database a --bad-line-status 200": /204 or 400/,
    "--databases a,*": /'\*' alone/,
    "--databases a --retention-policy r": /Give both/,
    "--database a --rejects no/such/file": /Cannot write to "no\/such\/file"/,
  };
  for (const [flags, told] of Object.entries(wrong)) {
    assertMatch((await t.run(`serve --listen 0 --no-auth ${flags}`)).output, told);
  }
});
