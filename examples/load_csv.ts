// Loads a CSV file into the table that a .sql file declares.
//
//   deno run -A examples/load_csv.ts examples/pumps.sql examples/pumps.csv [--url URL]
//     [--decimal , | .] [--encoding windows-1252] [--time-zone Europe/Berlin]

import { parseArgs } from "node:util";
import { tableSink } from "opengemini-sink/table";
import { type CsvRow, openCsv } from "./support/csv.ts";
import { runMain } from "./support/exit.ts";
import { progressBar } from "./support/progress.ts";

/** "1,234" and "1.234" are each a thousand in some files, and a little over one in others. */
const EITHER = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;

/** A number with a decimal point. Without `mark`, the file may have either. */
function withPoint(cell: string, mark: string | undefined): string {
  if (mark === ",") {
    return /^[+-]?(\d*|\d{1,3}(\.\d{3})+),\d+$/.test(cell) || EITHER.test(cell)
      ? cell.replaceAll(".", "").replace(",", ".")
      : cell;
  }
  if (mark === "." || !EITHER.test(cell)) {
    return mark ? cell : cell.replace(/^([+-]?\d*),(\d+)$/, "$1.$2");
  }
  throw new Error(`"${cell}" may have decimals or thousands. Give --decimal , or --decimal .`);
}

await runMain(async () => {
  const text = { type: "string" } as const;
  const { values, positionals: [sqlPath, csvPath] } = parseArgs({
    allowPositionals: true,
    options: { url: text, decimal: text, encoding: text, "time-zone": text },
  });
  if (!csvPath || ![undefined, ",", "."].includes(values.decimal)) {
    throw new Error("Usage: load_csv.ts TABLE.sql ROWS.csv [--url URL] [--decimal , | .]");
  }
  const handedBack: string[] = [];
  const lines = new WeakMap<object, number>();
  const sink = tableSink<CsvRow["cells"]>(await Deno.readFile(sqlPath), {
    url: values.url,
    timeZone: values["time-zone"],
    onReject: ({ record, line, reason }) =>
      handedBack.push(`${record ? `Line ${lines.get(record)}` : line}: ${reason}`),
  });
  const numbers = sink.columns.filter(({ type }) => /FLOAT|DOUBLE|DEC|NUMERIC/.test(type));
  const time = sink.columns.find(({ role }) => role === "timestamp")?.name;
  const bar = progressBar((await Deno.stat(csvPath)).size);
  const columns = sink.columns.map(({ name }) => name);
  const csv = await openCsv(csvPath, { columns, encoding: values.encoding, onBytes: bar.update });
  const mark = values.decimal ?? (csv.delimiter === "," ? "." : undefined);

  async function* rows() {
    for await (const { cells, line, fault } of csv.rows) {
      try {
        if (fault) throw new Error(fault);
        // The sink would stamp it with the time of the load. It is often a row of totals.
        if (time && !cells[time]) throw new Error(`it has no time in "${time}"`);
        for (const { name } of numbers) cells[name] = withPoint(cells[name], mark);
      } catch (error) {
        handedBack.push(`Line ${line}: ${(error as Error).message}`);
        continue;
      }
      lines.set(cells, line);
      yield cells;
    }
  }

  await ReadableStream.from(rows()).pipeTo(sink).finally(bar.stop);
  console.log(`Written: ${sink.metrics().totalPointsWritten}. Handed back: ${handedBack.length}.`);
  for (const row of handedBack) console.log(`  ${row}`);
  Deno.exitCode = handedBack.length > 0 ? 1 : 0;
});
