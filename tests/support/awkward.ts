// Records that servers drop or alter in silence, and how each must end. The cases are picked to
// be hard. `stored` is what a query gives back, where that differs from the point.

const unsigned = (value) => ({ type: "unsigned", value });
const v = { v: 1 };

/** `openGemini` and `influxDb` are the reason that the sink must give; absent, it writes. */
const AWKWARD = {
  "NaN": { fields: { a: 1, v: NaN }, both: /field "v" is NaN/ },
  "Infinity": { fields: { a: 1, v: Infinity }, both: /field "v" is Infinity/ },
  "a float with an exponent": { fields: { v: 1.4e-7, w: 1.1e-21, x: 1.3e25, y: 5e-324 } },
  "negative zero": { fields: { v: -0 } },
  "an unsigned 5": { fields: { v: unsigned(5n) }, stored: { fields: { v: 5n } } },
  "an unsigned 2^64 - 1": {
    fields: { v: unsigned(2n ** 64n - 1n) },
    both: /field "v" is 18446744073709551615/,
    influxDb2: false,
    stored: { fields: { v: 2n ** 64n - 1n } },
  },
  "the integer 2^53 + 1": {
    fields: { v: 2n ** 53n + 1n },
    openGemini: /field "v" is 9007199254740993: openGemini would store 9007199254740992/,
  },
  "the integers 2^60 and -2^63": { fields: { v: 2n ** 60n, w: -(2n ** 63n) } },
  "the largest int64": { fields: { v: 2n ** 63n - 1n }, openGemini: /is 9223372036854775807/ },
  "a newline in a string": { fields: { s: "a\nm v=9 5\nb" }, openGemini: /field "s" is "a\\nm/ },
  "a newline in a tag": { tags: { t: "a\nb" }, fields: v, both: /tag "t" is "a\\nb"/ },
  "backslash-n, tab and CR in a string": { fields: { s: "a\\nb\tc\r" } },
  "an empty string": { fields: { s: "", v: 1 } },
  "a quote and backslashes in a string": { fields: { s: 'a"b\\c\\', t: '\\"', u: "x y,z=1" } },
  "a lone surrogate": { fields: { s: "a\ud800" }, both: /field "s".*not Unicode/ },
  "accents and emoji": { tags: { "é": "ü€😀" }, fields: { "ß": "é€😀" } },
  "a backslash in a tag": { tags: { a: "a\\b" }, fields: v },
  "two backslashes in a tag": { tags: { a: "p\\\\q" }, fields: v },
  "a tag that ends in a backslash": { tags: { a: "E:\\" }, fields: v, influxDb: /tag "a" is "E:/ },
  "delimiters in a tag and in keys": { tags: { "k ,=": "x y,z=1" }, fields: { "f ,=": 1 } },
  "a quote in a tag": { tags: { '"k': 'a"b' }, fields: { s: "x" } },
  "a quote in a field key": { fields: { 'a"b': 1 }, openGemini: /field key is "a\\"b"/ },
  "an empty tag": { tags: { a: "", b: "x" }, fields: v, stored: { tags: { b: "x" } } },
  "only null fields": { fields: { a: null }, both: /no field/ },
  "a time before 1970": { fields: v, timestamp: -5n, openGemini: /timestamp is -5/ },
  "a time past 2262": { fields: v, timestamp: 1e13, both: /timestamp is 10000000000000/ },
  "a measurement that starts with #": { measurement: "#m", fields: v, both: /"#m".*comment/ },
  "a measurement with a space and =": { measurement: "m x=y", fields: v },
  "a measurement with /": { measurement: "a/b", fields: v, openGemini: /measurement is "a\/b"/ },
  "a measurement with a comma": { measurement: "a,b", fields: v, openGemini: /is "a,b"/ },
  "a measurement of 250 bytes": { measurement: "m".repeat(250), fields: v },
  "a measurement of 251 bytes": { measurement: "m".repeat(251), fields: v, openGemini: /251/ },
  "a key of 255 bytes": { tags: { ["t".repeat(255)]: "x" }, fields: { ["k".repeat(255)]: 1 } },
  "a key of 256 bytes": { fields: { ["é".repeat(128)]: 1 }, openGemini: /256 bytes/ },
  "a tag of 60,000 bytes": { tags: { t: "x".repeat(60_000) }, fields: v },
  "a tag of 65,537 bytes": {
    tags: { t: "x".repeat(65_537) },
    fields: v,
    both: /at most 655(13|35)/,
  },
  "a field named time": { fields: { time: 1, v: 1 }, both: /field key is "time"/ },
  "a tag named time": { tags: { time: "x" }, fields: v, both: /tag key is "time"/ },
  "a line over 1 MiB": { fields: { s: "x".repeat(1 << 20) }, both: /1048576/ },
};

/** The cases as whole points, each in a measurement of its own unless it names one. */
export function awkwardPoints() {
  return Object.entries(AWKWARD).map(([name, row], i) => {
    const { measurement = `case${i}`, tags = {}, fields, timestamp = 1700000000000000000n } = row;
    const point = { measurement, tags, fields, timestamp };
    const { both, openGemini = both, influxDb = both, influxDb2 = influxDb } = row;
    return {
      name,
      point,
      stored: { tags, fields, timestamp, ...row.stored },
      openGemini,
      influxDb,
      influxDb2,
    };
  });
}
