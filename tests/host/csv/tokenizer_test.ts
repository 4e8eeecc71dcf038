import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { Tokenizer } from "../../../src/csv/tokenizer.ts";

it("the CSV tokenizer reads what csv-parse reads", () => {
  const text = fc.string({ unit: fc.constantFrom(...'ab1,;"\n é😀', "\r\n"), maxLength: 5 });
  const cell = fc.oneof(
    text.map((s) => s.replace(/[",;\r\n]/g, "")),
    fc.tuple(text, fc.constantFrom("", " ")).map(([s, pad]) =>
      `${pad}"${s.replaceAll('"', '""')}"${pad}`
    ),
  );
  const rows = fc.array(fc.array(cell, { minLength: 2, maxLength: 4 }), { maxLength: 5 });
  const form = fc.tuple(
    fc.constantFrom(",", ";", "\t"),
    fc.constantFrom("\n", "\r\n", "\r"),
    fc.boolean(),
  );
  let compared = 0;
  const property = fc.property(rows, form, fc.nat(60), (rows, [delimiter, end, isEnded], cut) => {
    const file = rows.map((cells) => cells.join(delimiter)).join(end) +
      (isEnded && rows.length > 0 ? end : "");
    const tokenizer = new Tokenizer(delimiter, 1000);
    const ours = [...tokenizer.push(file.slice(0, cut)), ...tokenizer.end(file.slice(cut))];
    // With `trim`, csv-parse takes a tab after a quote for padding, even if it is the delimiter.
    const plain = delimiter === "\t" ? [",", file.replaceAll("\t", ",")] : [delimiter, file];
    const theirs = parse(plain[1], {
      delimiter: plain[0],
      trim: true,
      relax_column_count: true,
      record_delimiter: end,
    });
    assertEquals(ours.map(({ cells, fault }) => fault ?? cells), theirs);
    compared += theirs.length;
  });
  fc.assert(property, { seed: 5, numRuns: 3000 });
  assert(compared > 5000);
});
