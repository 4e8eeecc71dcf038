import { assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { doubtOf, linesOf, readTable } from "../../../../support/import.ts";
import { range } from "../../../../support/rig.ts";

const DAY = "2025-01-01";
/** A file whose column `v` has `cells`, one a second. */
const column = (cells, delimiter = ",") =>
  `time${delimiter}v\n${
    cells.map((cell, i) => `${1_700_000_000 + i}${delimiter}${cell}\n`).join("")
  }`;
const valuesOf = (lines) => lines.map((line) => line.split(" ")[1]);

it("no other column makes a number a thousand times larger", async () => {
  assertEquals(await linesOf(`time,ip,temp\n${DAY},192.168.178.101,21.375`), [
    `m ip="192.168.178.101",temp=21.375 ${DAY}`,
  ]);
  assertEquals(await linesOf(`time,a,b\n${DAY},"1,2",3.301`), [`m a=1.2,b=3.301 ${DAY}`]);
  assertMatch(
    await doubtOf(`time;a;b\n${DAY};1,2;3.301`),
    /3.301 with --decimal \., or 3301 with --decimal ,/,
  );
  assertMatch(await doubtOf(`time,a,b\n${DAY},"1,2","3,301"`), /column "b".*--decimal/);
});

it("the one decimal mark of a file settles a column that has only that mark", async () => {
  assertEquals(await linesOf(`time;a;b\n${DAY};1,2;3,301`), [`m a=1.2,b=3.301 ${DAY}`]);
  assertEquals(await linesOf(`time\ta\tb\n${DAY}\t1.2\t3.301`), [`m a=1.2,b=3.301 ${DAY}`]);
  assertMatch(await doubtOf(`time;a;b;c\n${DAY};1,2;1.2;3,301`), /--decimal/);
});

it("a column's own cells show its mark, and cells of both marks stop the import", async () => {
  const { lines, plan } = await readTable(column(["1.234", "1.234,5"], ";"));
  assertEquals(valuesOf(lines), ["v=1234", "v=1234.5"]);
  assertMatch(plan, /A comma marks decimals in: v/);
  assertMatch(
    await doubtOf(column(["3.301", '"1,2"'])),
    /No one reading.*"3.301" in line 2.*"1,2" in line 3/,
  );
});

it("after the sample, a code and a number with two readings are handed back", async () => {
  const { lines, faults } = await readTable(column([...range(1100), "02134", '"1,234"', "1.5"]));
  assertMatch(faults[0], /^1102: .*"02134".*lose its zeros.*--type v=string/);
  assertMatch(faults[1], /^1103: .*"1,234".*--decimal/);
  assertEquals(valuesOf(lines).at(-1), "v=1.5");
});

it("a word for no value has one meaning in all of a column", async () => {
  const fieldsOf = async (cells) => valuesOf((await readTable(column(cells))).lines);
  assertEquals(await fieldsOf(["None", "low", "None"]), ['v="None"', 'v="low"', 'v="None"']);
  assertEquals(await fieldsOf([...range(1000).map(() => "None"), "low", "None"]), ['v="low"']);
});

it("--null names cells that mean no value, in any column", async () => {
  const file = `time,site,t,s\n${DAY},?,-999,ok\n${DAY},a,2,?`;
  assertEquals(await linesOf(file, "--null -999,? --tags site"), [
    `m s="ok" ${DAY}`,
    `m,site=a t=2 ${DAY}`,
  ]);
});

it("--measurement-from gives each row its own measurement", async () => {
  const { lines, faults } = await readTable(
    "time,kind,v\n1700000000,cpu,1\n1700000000,,2",
    "--measurement-from kind",
  );
  assertEquals(lines, ["cpu v=1 1700000000000000000"]);
  assertMatch(faults[0], /no measurement/);
});

it("InfluxQL's CSV is read as what it is", async () => {
  const header = "name,tags,time,v\n";
  const file =
    `${header}cpu,"host=a\\ b,dc=1",1735689600000000000,1\n\n${header}mem,,1735689600000000000,2\n`;
  assertEquals(await linesOf(file), [`cpu,dc=1,host=a\\ b v=1 ${DAY}`, `mem v=2 ${DAY}`]);
  assertMatch(await doubtOf(`${file}name,tags,time,w\n`), /Line 6: a table with other columns/);
  assertEquals(await linesOf(`${header}Ann,a;b,${DAY},1`), [`m name="Ann",tags="a;b",v=1 ${DAY}`]);
});

it("the flags of a plan read one of its rows alone in the same way", async () => {
  const header = 'when;"a,b";code;n\n';
  const row = "03/04/2025;1,234;12;1\n";
  const whole = await readTable(`${header}13/04/2025;1,5;007;2\n${row}`, "--measurement pumps");
  const alone = await readTable(header + row, whole.origin.flags);
  assertEquals(alone.lines, [whole.lines[1]]);
  assertMatch(alone.lines[0], /^pumps a\\,b=1.234,code="12"/);
});
