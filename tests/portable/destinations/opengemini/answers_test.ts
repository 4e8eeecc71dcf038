import { assertEquals, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import { openGeminiSink } from "../../../../mod.ts";
import { CONFLICT, partial, table } from "../../../support/meanings.ts";
import { answer, rig } from "../../../support/rig.ts";

table("openGemini", [openGeminiSink, { database: "d" }, "m v=1 1"], [
  ["passing", 403, "disable write!"],
  ["passing", 400, "readonly now and writing is not allowed"],
  [
    "passing",
    400,
    "cannot read influx line protocol data: cannot read a block of data in 0.001s: unexpected EOF",
  ],
  ["passing", 400, partial("can't map point to shard")],
  ["passing", 500, "this node is readonly status"],
  ["passing", 500, "engine is closed"],
  ["passing", 400, "cannot read influx line protocol data: no forward progress made"],
  ["passing", 500, "database(d) is being delete"],
  ["passing", 400, partial("measurement is being delete")],
  ["passing", 500, "data write limited"],
  ["passing", 500, "nil shard group"],
  ["record", 400, "cannot read influx line protocol data: too long line: more than 1048576 bytes"],
  ["record", 400, partial(CONFLICT)],
  ["record", 400, partial("point time is expired, compared with rp duration")],
  ["record", 400, partial("point should have all shard key")],
  ["record", 400, partial("measurement on blacklist. mst=m")],
  ["record", 400, partial("too many series in database d. upper limit: 1; current: 2")],
  ["record", 500, "too many field keys"],
  ["record", 500, "parse fail, point without fields is unsupported"],
  ["fatal", 500, "retention policy not found: r"],
  ["denied", 403, '"u" user is not authorized to write to database "d"'],
]);

it("a port that wants TLS says so", async () => {
  const t = rig({}, () => answer(400, "Client sent an HTTP request to an HTTPS server.\n"));
  await assertRejects(() => t.clock.run(t.sink.send("m v=1 1")), Error, 'Start "url" with https');
});

it("a database that is still being deleted is created once its name is free", async () => {
  const error = "can't create same DB Name:db when DB is being deleted";
  const missing = () => answer(404, { error: 'database not found: "db"' });
  const created = (result) => answer(200, { results: [result] });
  const answers = [missing(), created({ error }), missing(), created({})];
  const t = rig({}, (_, n) => answers[n]);
  await t.clock.run(t.sink.send("m v=1 1"));
  assertEquals([t.stored, t.sink.metrics().retries], [["m v=1 1"], 1]);
});
