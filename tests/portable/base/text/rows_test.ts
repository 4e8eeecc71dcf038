import { assertEquals, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import { RowSplitter } from "../../../../src/base/text/rows.ts";
import { bytes, text } from "../../../support/rig.ts";

const LIMIT = { bytes: 30, fault: "it is too long" };
const shown = (row) => `${row.lineNumber}:${text(row.bytes)}`;

/** The rows of `input`, when it arrives in two chunks that meet at byte `cut`. */
function rowsOf(format, input, cut) {
  const splitter = RowSplitter.ofStream(format, LIMIT);
  const rows = [];
  for (const chunk of [input.subarray(0, cut), input.subarray(cut)]) {
    for (const row of splitter.push(chunk)) rows.push(shown(row));
  }
  for (const row of splitter.end()) rows.push(shown(row));
  return rows;
}

const CASES = {
  ndjson: ['\ufeff{"a":1}\r\n\r\n{"a":2}\r{"a":3}', ['1:{"a":1}', '3:{"a":2}', '4:{"a":3}']],
  csv: ['\ufeff"a\nb",1\r\n5" pipe,"x""\n"\n2', ['1:"a\nb",1', '3:5" pipe,"x""\n"', "5:2"]],
  tsv: ["a\\\nb\t1\n \n\nc", ["1:a\\\nb\t1", "3: ", "5:c"]],
};

for (const [format, [input, expected]] of Object.entries(CASES)) {
  it(`rows of ${format} and their line numbers are the same wherever the bytes are cut`, () => {
    const data = bytes(input);
    for (let cut = 0; cut <= data.length; cut++) {
      assertEquals(rowsOf(format, data, cut), expected, `cut at ${cut}`);
    }
  });
}

it("a row that ends inside quotes is marked as open", () => {
  const [closed, open] = RowSplitter.ofWhole("csv", bytes('"a"\n"b\n'));
  assertEquals(closed.isOpen, false);
  assertEquals(open.isOpen, true);
});

it("a row past the limit is refused before its end has come", () => {
  const splitter = RowSplitter.ofStream("ndjson", LIMIT).push(bytes(`{}\n${"x".repeat(31)}`));
  assertThrows(() => [...splitter], SyntaxError, "Line 2: it is too long");
});
