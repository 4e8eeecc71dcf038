import { assert, assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { barText } from "../../src/cli/terminal.ts";
import { RUNTIMES, workspace } from "../support/command.ts";
import { savedForms } from "../support/files.ts";
import { needs, shared } from "../support/gates.ts";
import { serve } from "../support/http.ts";
import { eventually, query, readBack } from "../support/influxql.ts";
import { BINARIES } from "../support/processes.ts";
import { startReceiver } from "../support/receiver.ts";
import { range } from "../support/rig.ts";

const getReceiver = shared(startReceiver);
const T = 1_700_000_000;
const ns = (seconds) => BigInt(seconds) * 10n ** 9n;

async function setUp(files, runtime?) {
  const { server } = await getReceiver();
  const read = (db, measurement, least) => readBack(server, db, measurement, least);
  return { ...workspace(server.url, files, runtime), server, read };
}

/** Runs the command before a server that takes everything, and gives the lines that it has sent. */
async function sentBy(files, line) {
  const sent = [];
  const server = await serve(async (request) => {
    sent.push(...(await request.text()).split("\n").slice(0, -1));
    return new Response(null, { status: 204 });
  });
  const space = workspace(server.url, files);
  const result = await space.run(`${line} --database db --compression none`);
  server.stop();
  return { ...result, sent, folder: space.folder };
}

/** Each kind of file: its flags, and its text for the values from 0 up to `count`. */
const KINDS = {
  "m.lp": ["--precision s", (i) => `m,host=a v=${i} ${T + i}\n`],
  "m.csv": ["--tags host", (i) => `a,${i},${T + i}\n`, "host,v,time\n"],
  "m.ndjson": ["--tags host", (i) => `{"host":"a","v":${i},"time":${T + i}}\n`],
  "m.json": [
    "--tags host",
    (i) => `${i ? "," : ""}{"host":"a","v":${i},"time":${T + i}}`,
    "[",
    "]",
  ],
  "annotated.csv": [
    "--precision s",
    (i) => `m,a,${i},${T + i}\n`,
    "#datatype measurement,tag,double,dateTime:number\nm,host,v,time\n",
  ],
  "export.txt": [
    "--precision ns",
    (i) => `m,host=a v=${i} ${ns(T + i)}\n`,
    "# DDL\nCREATE DATABASE x WITH NAME autogen\n# DML\n# CONTEXT-DATABASE:x\n",
  ],
};
const contentOf = ([, row, head = "", tail = ""], count) =>
  head + range(count).map(row).join("") + tail;
const pointsOf = (count) =>
  range(count).map((v) => ({ tags: { host: "a" }, fields: { v }, timestamp: ns(T + v) }));

for (const runtime of RUNTIMES) {
  it(`on ${runtime}, each kind of file is stored: plain, gzip and from standard input`, async () => {
    const t = await setUp({}, runtime);
    await Promise.all(
      Object.entries(KINDS).map(async ([name, kind], i) => {
        const measurement = `${runtime}${i}`;
        const text = contentOf(kind, 3).replace(/^m,/gm, `${measurement},`);
        const way = (i + RUNTIMES.indexOf(runtime)) % 3;
        const path = [name, `${name}.gz`, "-"][way];
        const content = way === 0 ? text : gzipSync(text);
        if (path !== "-") writeFileSync(`${t.folder}/${path}`, content);
        const line = `import ${path} ${kind[0]} --database kinds --measurement ${measurement}`;
        const { status, output } = await t.run(line, { input: path === "-" && content });
        assertMatch(output, /Written: 3. Handed back: 0. Overwritten: 0. [\d,]+ records a second/);
        assertEquals([status, await t.read("kinds", measurement, 3)], [0, pointsOf(3)]);
      }),
    );
  });
}

for (const [i, [name, kind]] of Object.entries(KINDS).entries()) {
  const [signal, runtime] = [i % 2 ? "SIGINT" : "SIGKILL", RUNTIMES[i % 3]];
  it(`on ${runtime}, the import of ${name} resumes after ${signal}`, async () => {
    const [sent, count] = [[], 20_000];
    let room = 5000;
    const server = await serve(async (request) => {
      if (sent.length >= room) return new Response(null, { status: 503 });
      sent.push(...(await request.text()).split("\n").slice(0, -1));
      return new Response(null, { status: 204 });
    });
    try {
      const t = workspace(
        server.url,
        { [`${name}.gz`]: gzipSync(contentOf(kind, count)) },
        runtime,
      );
      const line = `import ${name}.gz ${kind[0]} --database db --measurement m --state state ` +
        "--compression none --batch-size 500";
      const first = t.begin(line);
      const hasPosition = async () => /Position: +[1-9]/.test((await t.run("status state")).output);
      await eventually(hasPosition, "a checkpoint");
      await first.kill(signal);
      if (signal === "SIGINT") {
        assertMatch(first.output, /Run the same command again/);
        assertMatch(first.output, /Written: [1-9]/);
      }
      room = Infinity;
      const { status, output } = await t.run(line);
      assertMatch(output, /an earlier run has written up to line [1-9]/);
      const all = range(count).map((v) => `m,host=a v=${v} ${ns(T + v)}`);
      assertEquals([status, [...new Set(sent)].sort()], [0, all.sort()]);
      assert(sent.length < count + 5000);
      assertMatch((await t.run(line)).output, /Written: 0\./);
    } finally {
      server.stop();
    }
  });
}

it("later lines win, and the summary counts those that they overwrite", async () => {
  const t = await setUp({ "a.lp": range(3000).map((i) => `m,k=${i % 1000} v=${i} 5\n`).join("") });
  const { status, output } = await t.run("import a.lp --database wins");
  assertMatch(output, /every time is in January 1970.*--precision/);
  assertMatch(output, /Written: 3,000. Handed back: 0. Overwritten: 2,000/);
  const values = (await t.read("wins", "m", 1000)).map(({ fields }) => fields.v);
  assertEquals([status, values.sort((a, b) => a - b)], [0, range(1000, 2000)]);
});

it("bad lines are shown with file, line and reason, and a dry run finds the same", async () => {
  const t = await setUp({
    "a.lp": `m v=1 ${T}\n\nm v=2i ${T + 1}\nm\x1b[2J\nm v=1u,time=1 ${T}\n`,
  });
  for (const flags of ["--database bad", "--dry-run --url http://127.0.0.1:1"]) {
    const { status, output } = await t.run(`import a.lp --precision s ${flags}`);
    for (const told of [/a.lp:3: .*type conflict/, /a.lp:4: .*control/, /a.lp:5: .*"time"/]) {
      assertMatch(output, told);
    }
    assertMatch(output, /(Written|Would write): 1. Handed back: 3/);
    assertEquals([status, output.includes("\x1b")], [1, false]);
  }
});

it("a file of rejects can be mended and imported with the same flags", async () => {
  const t = await setUp({
    "a.lp": `lp v=1 ${T}\nlp v=2i ${T + 1}\nlp v=x3 ${T + 2}\n`,
    "b.csv": `time;v\n${T};1,5\n${T + 1};2,5\n${T + 2};x3\n`,
  });
  const flags = "--database mended --precision s --measurement csv";
  for (const [name, bad] of [["a.lp", "bad.lp"], ["b.csv", "bad.csv"]]) {
    assertEquals((await t.run(`import ${name} ${flags} --rejects ${bad}`)).status, 1);
    const path = `${t.folder}/${bad}`;
    writeFileSync(path, readFileSync(path, "utf8").replace("v=2i", "v=2").replaceAll("x3", "3"));
    assertEquals((await t.run(`import ${bad} ${flags}`)).status, 0);
    assertEquals((await t.run(`import ${bad} ${flags} --rejects ${bad}`)).status, 2);
  }
  for (const [name, values] of [["lp", [1, 2, 3]], ["csv", [1.5, 2.5, 3]]]) {
    assertEquals(
      await t.read("mended", name, 3),
      values.map((v, i) => ({ tags: {}, fields: { v }, timestamp: ns(T + i) })),
    );
  }
});

const EXPORT = `# INFLUXDB EXPORT
# DDL
CREATE DATABASE one WITH NAME autogen
CREATE DATABASE two WITH NAME autogen
# DML
# CONTEXT-DATABASE:one
m v=1,s="# CONTEXT-DATABASE:no" ${ns(T)}
# CONTEXT-DATABASE:two
m v=2 ${ns(T)}
`;

it("an export goes to the databases that it names, and --database cannot mix them", async () => {
  const t = await setUp({ export: EXPORT });
  const mixed = await sentBy({ export: EXPORT }, "import export");
  assertMatch(mixed.output, /names the databases "one" and "two".*Leave out --database/);
  assertEquals([mixed.status, mixed.sent], [1, []]);
  assertEquals((await t.run("import export")).status, 0);
  for (const [db, v] of [["one", 1], ["two", 2]]) {
    assertEquals((await t.read(db, "m", 1)).map(({ fields }) => fields.v), [v]);
  }
});

needs(BINARIES.openGemini, "OPENGEMINI_BIN")(
  "an export's retention policies are made",
  async () => {
    const policy = (name, v) =>
      `# CONTEXT-DATABASE:policies\n# CONTEXT-RETENTION-POLICY:${name}\nm v=${v} ${ns(T)}\n`;
    const t = await setUp({ export: policy("autogen", 1) + policy("long", 2) });
    assertEquals((await t.run("import export")).status, 0);
    for (const [name, digits] of [["autogen", "1"], ["long", "2"]]) {
      const read = async () => (await query(t.server, "policies", `SELECT v FROM ${name}.m`))[0];
      assertEquals((await eventually(read, name)).values[0][1], { digits });
    }
  },
);

const onServer = needs(BINARIES.openGemini, "OPENGEMINI_BIN");

/** Each policy of a database: its name, its shard duration, and whether it is the default. */
async function policiesOf(server, db) {
  const [{ values }] = await query(server, db, `SHOW RETENTION POLICIES ON ${db}`);
  return values.map((row) => [row[0], row[2], row.at(-1)]);
}

onServer(
  "an export into a new database works at once, with the default policy that it names",
  async () => {
    const lines = `# CONTEXT-DATABASE:named\n# CONTEXT-RETENTION-POLICY:weekly\nm v=1 ${ns(T)}\n`;
    const t = await setUp({
      export: `# DDL\nCREATE DATABASE named WITH NAME weekly\n# DML\n${lines}`,
    });
    assertEquals((await t.run("import export")).status, 0);
    assertEquals(await policiesOf(t.server, "named"), [["weekly", "168h0m0s", true]]);
    assertEquals((await t.read("named", "m", 1)).length, 1);
    await query(t.server, "named", "DROP DATABASE named");
  },
);

onServer("a new database gets shards that fit the data, and an old one a warning", async () => {
  const rowsEvery = (days, count) =>
    `time,v\n${range(count).map((i) => `${64e7 + i * days * 86_400},1\n`).join("")}`;
  const t = await setUp({
    "m.csv": rowsEvery(1, 9000),
    "few.csv": rowsEvery(4000, 2),
    "one.csv": rowsEvery(1, 1),
  });
  const { status, output } = await t.run("import m.csv --database long");
  assertMatch(output, /Created the database "long", with shards of 260w, to fit the span/);
  assertEquals(status, 0);
  assertEquals(await policiesOf(t.server, "long"), [["autogen", "43680h0m0s", true]]);
  assertEquals((await t.read("long", "m", 9000)).length, 9000);
  await t.run("import one.csv --database daily --shard-duration 1d");
  assertEquals(await policiesOf(t.server, "daily"), [["autogen", "24h0m0s", true]]);
  assertMatch(
    (await t.run("import few.csv --database daily")).output,
    /shards of 24h0m0s.*about 4,000 of them/,
  );
  for (const db of ["long", "daily"]) await query(t.server, db, `DROP DATABASE ${db}`);
});

it("a CSV reads the same however it was saved, and the mapping is shown", async () => {
  const { sound, latin1 } = savedForms(
    "Pumps 2025\n\nPump ID;HALL;flow;on;code;Date\np1;Süd;12,5;yes;007;31.01.2025 10:00\n",
  );
  const line = "import a.csv --tags pump_id,hall --time date --time-zone Europe/Berlin";
  const expected = [`a,hall=Süd,pump_id=p1 flow=12.5,on=true,code="007" ${ns(1738314000)}`];
  for (const file of [0, 1, 2, 4, 5, 6].map((i) => sound[i])) {
    const { status, sent, output } = await sentBy({ "a.csv": file }, line);
    assertEquals([status, sent], [0, expected]);
    assertMatch(
      output,
      /hall: tag\n {2}flow: field, float\n {2}on: field, boolean\n.*\n.*day first/,
    );
  }
  const garbled = await sentBy({ "a.csv": latin1[0] }, line);
  assertMatch(garbled.output, /a.csv:4: .*Latin-1/);
  assertEquals([garbled.status, garbled.sent], [1, []]);
  assertEquals((await sentBy({ "a.csv": latin1[0] }, `${line} --encoding latin1`)).sent, expected);
});

it("a CSV with two readings is refused until a flag says which is meant", async () => {
  const cases = [
    [`time;v\n${T};1,234\n`, "--decimal ,", `a v=1.234 ${ns(T)}`],
    ["time,v\n03/04/2025,1\n", "--date-order dmy", `a v=1 ${ns(1743638400)}`],
    ["time,v\n12,1\n", "--precision s", `a v=1 ${ns(12)}`],
    [`at,v\n${T},1\n`, "--time at", `a v=1 ${ns(T)}`],
  ];
  for (const [file, flag, line] of cases) {
    const asked = await sentBy({ "a.csv": file }, "import a.csv");
    assertEquals([asked.status, asked.sent, asked.output.includes(flag.split(" ")[0])], [
      1,
      [],
      true,
    ]);
    assertEquals((await sentBy({ "a.csv": file }, `import a.csv ${flag}`)).sent, [line]);
  }
});

it("a cell that does not fit its column is handed back, and a flag sets a type", async () => {
  const rows = range(1500).map((i) => `${T + i},${i === 1400 ? "broken" : i},${i}\n`);
  const t = await sentBy(
    { "a.csv": `time,v,n\n${rows.join("")}` },
    "import a.csv --type n=integer",
  );
  assertMatch(t.output, /a.csv:1402: column "v" is "broken".*--type v=string/);
  assertEquals([t.status, t.sent.length, t.sent[1]], [1, 1499, `a v=1,n=1i ${ns(T + 1)}`]);
});

it("a CREATE TABLE statement says what a CSV's columns are", async () => {
  const files = {
    "a.sql": readFileSync("examples/pumps.sql"),
    "a.csv": "Pump ID;HALL;Flow;starts;ts\np1;Süd;12,5;3;1\np3;x;1\nTotal;;14;3;\n",
  };
  const { status, sent, output } = await sentBy(files, "import a.csv --table a.sql");
  assertEquals([status, sent], [1, ["pumps,hall=Süd,pump_id=p1 flow=12.5,starts=3i 1000000"]]);
  assertMatch(output, /a.csv:3: .*3 cells.*\n.*a.csv:4: .*no time/);
});

it("the result of a Flux query is read by its annotations", async () => {
  const table = (type, field, value) =>
    "#group,false,false,true,false,false,true,true,true\r\n" +
    `#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,${type},string,string,string\r\n` +
    "#default,_result,,,,,,,\r\n,result,table,_start,_time,_value,_field,_measurement,host\r\n" +
    `,,0,2020-01-01T00:00:00Z,2023-11-14T22:13:20.000000001Z,${value},${field},cpu,a\r\n\r\n`;
  const file = table("long", "n", "5") + table("string", "s", '"x,""y"""');
  assertEquals((await sentBy({ "a.csv": file }, "import a.csv")).sent, [
    `cpu,host=a n=5i ${ns(T) + 1n}`,
    `cpu,host=a s="x,\\"y\\"" ${ns(T) + 1n}`,
  ]);
});

it("the printed command imports the mended rejects as their file was read, and has no password", async () => {
  const file =
    "Site;Date;flow;code\na b;13/04/2025;1,5;007\na b;14/04/2025;2;8\na b;03/04/2025;1,23x;12\n";
  const t = await setUp({ "pumps.csv": file });
  const first = await t.run(
    "import pumps.csv --database again --tags site --tag by=me --rejects bad.csv --token s3cret",
  );
  assertEquals(first.output.includes("s3cret"), false);
  const path = `${t.folder}/bad.csv`;
  writeFileSync(path, readFileSync(path, "utf8").replace("23x", "234"));
  const [line] = first.output.match(/(?<=^ {2}opengemini-sink ).*/m);
  assertEquals((await t.run(line.replaceAll("'", ""))).status, 0);
  const [mended] = await t.read("again", "pumps", 3);
  assertEquals(mended, {
    tags: { by: "me", site: "a b" },
    fields: { flow: 1.234, code: "12" },
    timestamp: ns(1743638400),
  });
});

it("each reason is shown with three examples, and then counted", async () => {
  const cellOf = (i) => i < 1000 ? i : `x${i}`;
  const rows = range(3000).map((i) => `${i === 1500 ? "soon" : T + i},${cellOf(i)}\n`);
  const { output } = await sentBy({ "a.csv": `time,v\n${rows.join("")}` }, "import a.csv");
  assertEquals(output.match(/^a.csv:\d+: /gm).length, 4);
  assertMatch(
    output,
    /--rejects FILE.*\n +1,999 {2}column "v" is …: it is not a number.*\n +1 {2}the time is …/,
  );
});

it("a stray quote that swallows rows says how many lines it has cost", async () => {
  const rows = range(5000).map((i) => `${T + i},a\n`).join("");
  const { output } = await sentBy(
    { "a.csv": `time,s\n${T},b\n${T},"b\n${rows}${T},"c"\n` },
    "import a.csv",
  );
  assertMatch(output, /a.csv:3 \(5,002 lines\): /);
  assertMatch(output, /Handed back: 1, in 5,002 lines\./);
});

it("the plan shows the first line and the sample's times, and a dry run ends with those of the file", async () => {
  const rows = range(2000).map((i) => `${T + i},h${i % 7},1\n`).join("");
  const t = await setUp({ "a.csv": `time,host,v\n${rows}` });
  const { output } = await t.run("import a.csv --tags host --tag dc=x --dry-run");
  assertMatch(output, new RegExp(`First line: a,dc=x,host=h0 v=1 ${ns(T)}\n`));
  assertMatch(output, /Times of the first 1,000: 2023-11-14T22:13:20Z to 2023-11-14T22:29:59Z\n/);
  assertMatch(output, /Times: 2023-11-14T22:13:20Z to 2023-11-14T22:46:39Z. Series: 7.\n$/);
});

it("lines that only add fields to a point are not counted as overwritten", async () => {
  const t = await setUp({ "a.lp": readFileSync("examples/telegraf-host.lp") });
  assertMatch((await t.run("import a.lp --dry-run")).output, /Overwritten: 0\./);
});

it("a limit that a message says to raise is named as its flag", async () => {
  const file = { "a.csv": `time,s\n${T},${"x".repeat(3e6)}\n` };
  assertMatch((await sentBy(file, "import a.csv")).output, /raise --max-row-length/);
});

it("a file that cannot be read is named for what it is", async () => {
  const files = {
    "a.xlsx": Uint8Array.of(0x50, 0x4b, 3, 4, 0, 0),
    "cut.gz": gzipSync(contentOf(KINDS["m.lp"], 100)).subarray(0, 200),
    "a.json": '[{"v":1}]',
  };
  const causes = [/zip archive or an Excel workbook/, /damaged or cut short/, /Is "v" the time/];
  for (const [i, name] of Object.keys(files).entries()) {
    const { status, output, sent } = await sentBy(files, `import ${name}`);
    assertMatch(output, causes[i]);
    assertEquals([status, sent], [1, []]);
  }
});

it("an empty file is pointed out, and a reason names a flag and not an option", async () => {
  assertMatch((await sentBy({ "a.csv": "time,v\n" }, "import a.csv")).output, /has no records/);
  const file = { "a.csv": `time,s\n${T},"a\nb"\n` };
  assertMatch((await sentBy(file, "import a.csv")).output, /--lossy coerce/);
  assertEquals((await sentBy(file, "import a.csv --lossy coerce")).status, 0);
});

it("the progress bar shows the share and the time left", () => {
  assertEquals(barText(5e8, 2e9, 10_000), "[######------------------] 25% of 2.0 GB, 30 s left");
  assertMatch(barText(1e6, 2e9, 1000), /0% of 2.0 GB, 33 min left$/);
  assertEquals(barText(1500, 0, 1000), "1.5 kB read");
});

it("the manual's commands import the examples", async () => {
  const { folder, run, read } = await setUp({});
  cpSync("examples", `${folder}/examples`, { recursive: true });
  const commands = readFileSync("docs/command.md", "utf8").match(/(?<=^opengemini-sink ).*/gm);
  for (const line of commands) assertEquals((await run(line)).status, 0, line);
  assertEquals((await read("telegraf", "cpu", 273)).length, 273);
  for (const db of ["plant", "plant_sql"]) assertEquals((await read(db, "pumps", 3)).length, 3);
});

it("records that are nudged do not count as overwritten", async () => {
  const files = { "m.csv": "time,v\n2025-01-01,1\n2025-01-01,2\n" };
  const { output, sent } = await sentBy(files, "import m.csv --same-time nudge");
  assertEquals(sent, ["m v=1 1735689600000000000", "m v=2 1735689600000000001"]);
  assertMatch(output, /Overwritten: 0\. Nudged: 1\./);
  assert(!output.includes("give --same-time nudge"), output);
});

it("a flag in a hint can be pasted into a shell", async () => {
  const files = { "m.csv": "time,t (°C)\n2025-01-01,1\n2025-01-02,2\n2025-01-03,warm\n" };
  assertMatch((await sentBy(files, "import m.csv")).output, /give --type 't \(°C\)=string'/);
});

it("rows that overwrite each other in local times bring up --time-zone", async () => {
  const rows = (zone) => `time,v\n2025-10-26 02:00${zone},1\n2025-10-26 02:00${zone},2\n`;
  assertMatch((await sentBy({ "m.csv": rows("") }, "import m.csv")).output, /give --time-zone/);
  const { output } = await sentBy({ "m.csv": rows("Z") }, "import m.csv");
  assert(!output.includes("--time-zone"), output);
});
