import { assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { linesOf, readTable } from "../../../../support/import.ts";

it("only Flux's own leading columns are left out", async () => {
  const own =
    "#datatype measurement,string,long,dateTime\nm,result,table,time\nm,ok,4,2025-01-01\n";
  assertEquals(await linesOf(own), ['m result="ok",table=4i 2025-01-01']);
  const flux =
    "#datatype,string,long,dateTime,double\n,result,table,_time,v\n,_result,0,2025-01-01,1\n";
  assertEquals(await linesOf(flux), ["m v=1 2025-01-01"]);
});

it("a time may have a layout of Go's, and the file a zone", async () => {
  const file = (layout, cell) =>
    `#timezone -0500\n#datatype double,"dateTime:${layout}"\nv,t\n1,"${cell}"\n`;
  assertEquals(await linesOf(file("2006-01-02", "2025-04-03")), ["m v=1 2025-04-03T05:00:00"]);
  assertEquals(
    await linesOf(file("Jan _2, 06 3:04:05.000PM Z07:00", "Apr 3, 25 1:00:00.000PM Z")),
    [
      "m v=1 2025-04-03T13:00:00",
    ],
  );
});

it("the type field takes one value as line protocol writes it", async () => {
  const file =
    '#datatype field,field,dateTime\na,b,t\n1i,"""x y""",2025-01-01\n"1,c=2",true,2025-01-01\n';
  const { lines, faults } = await readTable(file);
  assertEquals(lines, ['m a=1i,b="x y" 1735689600000000000']);
  assertMatch(faults[0], /^4: column "a"/);
});

it("a header may give the types and defaults, and sep= may stand above annotations", async () => {
  const typed =
    "m|measurement,site|tag|hq,v|double,n,t|dateTime:2006-01-02\ncpu,,1,2i,2025-01-01\n";
  assertEquals(await linesOf(typed), ["cpu,site=hq v=1,n=2i 2025-01-01"]);
  assertEquals(await linesOf("sep=;\n#datatype tag;long;dateTime\na;v;t\nx;1;2025-01-01\n"), [
    "m,a=x v=1i 2025-01-01",
  ]);
});
