import { CsvReader } from "../../../csv/reader.ts";
import { mappingByFlags } from "../columns/mapping.ts";
import { Sample } from "../columns/sample.ts";
import { mappingByTable } from "../columns/table_mapping.ts";
import { CsvGroups } from "./csv_groups.ts";
import { tableFinder } from "./csv_layout.ts";
import { sampledRows } from "./sampled.ts";
import { delimiterFlags, type RowContext, type SourceRow } from "./source.ts";

/** The rows of a CSV file. It throws, before it gives any row, if the sample leaves a doubt. */
export function csvRows(
  texts: AsyncIterable<string>,
  { settings, measurement, onPlan }: RowContext,
): AsyncIterable<SourceRow[]> {
  const reader = new CsvReader(tableFinder(settings), settings.maxRowLength);
  const kept = settings.skip ? skipping(texts, settings.skip) : texts;
  const groups = new CsvGroups(reader, settings.nulls);
  return sampledRows(groups.of(kept), settings.zone, (rows) => {
    const { names, delimiter, header } = reader.table!;
    const sample = new Sample(names, rows);
    const mapping = settings.table
      ? mappingByTable(sample, delimiter, settings)
      : mappingByFlags(sample, delimiter, settings, measurement);
    groups.copyWith(mapping.copier);
    const isUnnamed = header === undefined && !settings.columns;
    const note = "  The file has no header. Give --columns to name its columns";
    onPlan(isUnnamed ? [...mapping.description, note] : mapping.description);
    const layout = header === undefined ? ["--columns", names.join(",")] : ["--skip", "0"];
    const flags = ["--format", "csv", ...delimiterFlags(delimiter), ...layout, ...mapping.flags];
    return { mapping, origin: { format: "csv", preamble: header, flags } };
  });
}

/** `texts` with the first `count` lines made blank, so that the others keep their numbers. */
async function* skipping(texts: AsyncIterable<string>, count: number): AsyncGenerator<string> {
  let left = count;
  let endedInCr = false;
  for await (let text of texts) {
    if (text === "") continue;
    if (endedInCr && text[0] === "\n") text = text.slice(1);
    const before = left;
    let rest = 0;
    const lineEnd = /\r\n?|\n/g;
    for (; left > 0 && lineEnd.test(text); left--) rest = lineEnd.lastIndex;
    endedInCr = rest === text.length && text.endsWith("\r");
    yield "\n".repeat(before - left) + (left > 0 ? "" : text.slice(rest));
  }
}
