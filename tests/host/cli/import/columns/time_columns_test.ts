import { assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { doubtOf, linesOf } from "../../../../support/import.ts";

it("the time is found by its values when its name does not say", async () => {
  for (const name of ["month", "@timestamp", ""]) {
    assertEquals(await linesOf(`${name},v\n2020-02,1\n`), ["m v=1 2020-02-01"], name);
  }
  assertEquals(await linesOf(",v\n2020-02,1\n", "--time column1"), ["m v=1 2020-02-01"]);
});

it("numbers are the time only under a name that says so", async () => {
  assertEquals(await linesOf("Year,v\n2020,1\n"), ["m v=1 2020-01-01"]);
  assertMatch(await doubtOf("price,v\n2020,1\n"), /^Is "price" the time\? Give --time/);
});

it("two columns of dates leave the choice to the user", async () => {
  assertMatch(await doubtOf("from,to,v\n2020-01-01,2020-01-02,1\n"), /Which of "from, to"/);
});

it("the parts of a time may have a column each", async () => {
  const expected = ["m v=1 2010-01-02T03:00:00"];
  assertEquals(await linesOf("year,month,day,hour,v\n2010,1,2,3,1\n"), expected);
  assertEquals(
    await linesOf("day,month,year,hour,v\n2,Jan,2010,3,1\n", "--time day,month,year,hour"),
    expected,
  );
  assertEquals(await linesOf("a,b,c,d,v\n2010,1,2,3,1\n", "--time a,b,c,d"), expected);
  assertEquals(await linesOf("date,hr,v\n2010-01-02,3,1\n", "--time date,hr"), expected);
});
