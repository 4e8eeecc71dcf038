import fc from "fast-check";
import { ByteWriter } from "../../src/base/bytes.ts";
import { LineCodec } from "../../src/line_protocol/codec.ts";
import { NameTable } from "../../src/line_protocol/writing/names.ts";
import { parseLine } from "../../src/line_protocol/reading/parser.ts";
import { LineSplitter } from "../../src/line_protocol/reading/splitter.ts";

export const check = (numRuns, ...args) => fc.assert(fc.property(...args), { seed: 11, numRuns });
export const plain = (value) => structuredClone(value);

export const unit = fc.constantFrom(
  ...'abcdefghijklmnopqrstuvwxyz12  ,,==""\\\\\\\n\r\t#é€😀',
  "\ud800",
);
export const name = fc.string({ unit, minLength: 1, maxLength: 4 });
export const value = fc.oneof(
  fc.double({ noNaN: true, noDefaultInfinity: true }),
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  fc.bigInt(0n, 2n ** 64n - 1n).map((value) => ({ type: "unsigned", value })),
  fc.integer().map(BigInt),
  fc.boolean(),
  fc.string({ unit }),
);
export const point = fc.record({
  measurement: name,
  tags: fc.dictionary(name, name, { maxKeys: 2 }),
  fields: fc.dictionary(name, value, { minKeys: 1, maxKeys: 2 }),
  timestamp: fc.bigInt(0n, 2n ** 63n - 2n),
}).map(plain);

/** A function that gives the bytes of a record, or nothing if it is refused. */
export function encoder(dialect, options = {}) {
  const out = new ByteWriter();
  const table = new NameTable(dialect);
  const codec = new LineCodec(out, { dialect, table, stamps: false, maxBytes: 1e6, ...options });
  return (record) => {
    out.length = 0;
    try {
      codec.append(record);
      return out.data.slice(0, out.length);
    } catch {
      return undefined;
    }
  };
}

/** What a parser makes of `chunks`: for each line a point, or its number. */
export function read(chunks) {
  const splitter = new LineSplitter(1e6);
  const results = [];
  for (const [i, chunk] of chunks.entries()) {
    if (i === chunks.length - 1) splitter.end(chunk);
    else splitter.push(chunk);
    for (let line; (line = splitter.next());) {
      try {
        results.push(parseLine(line));
      } catch {
        results.push(line.lineNumber);
      }
    }
  }
  return results;
}

export const token = fc.constantFrom(
  ...'m,t=a ,="\\\n\r#é.-019iuetf',
  ...["m,t=a v=", "m v=", ',s="', '" ', " 17", "true", "1.5", "\n"],
);
