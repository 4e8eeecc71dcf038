import { BAD_DATA, DENIED, PASSING } from "../../../../src/destinations/clickhouse/error_codes.ts";
import { clickHouseSink } from "../../../../src/destinations/clickhouse/mod.ts";
import { DESTINATIONS } from "../../../support/released.ts";
import { table } from "../../../support/meanings.ts";

const exception = (code, text) => `Code: ${code}. DB::Exception: ${text}`;
const rowsOf = (meaning, codes) =>
  Object.entries(codes).map(([code, name]) => [meaning, 500, exception(code, `(${name})`)]);

table("ClickHouse", [clickHouseSink, { table: "t" }, { n: 1 }, DESTINATIONS.clickhouse.describe], [
  ...rowsOf("passing", PASSING),
  ...rowsOf("record", BAD_DATA),
  ...rowsOf("denied", DENIED),
  ...[745, 499, 439, 394, 279, 243, 236, 201, 286].map((
    code,
  ) => ["passing", 500, exception(code, "")]),
  ["denied", 500, exception(164, "reader: Cannot execute query in readonly mode")],
  ["fatal", 500, exception(469, "Constraint `c` is violated: while pushing to view default.v")],
  ["fatal", 404, exception(60, "Table default.t does not exist")],
]);
