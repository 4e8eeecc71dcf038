// Writes random typed tables in random dialects. Each is read back exactly, or refused.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import fc from "fast-check";
import { STANDARD } from "../../../../../src/line_protocol/dialect.ts";
import { parseWritten } from "../../../../../src/line_protocol/reading/parser.ts";
import { readTable } from "../../../../support/import.ts";

const two = (n) => `${n}`.padStart(2, "0");
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

/** Each writes a time from its parts in UTC, and its milliseconds. */
const TIME_STYLES = [
  ({ Y, m, d, H }) => `${Y}-${m}-${d}T${H}:00:00Z`,
  ({ Y, m, d, H }) => `${d}/${m}/${Y} ${H}:00`,
  ({ Y, m, d, H }) => `${+m}/${+d}/${Y} ${H % 12 || 12}:00 ${H < 12 ? "AM" : "PM"}`,
  ({ y, m, d, H }) => `${d}.${m}.${y} ${H}.00.00`,
  ({ y, m, d, H }) => `${y}/${m}/${d} ${H}:00`,
  ({ y, m, d, H }) => `${d}-${MONTHS[m - 1]}-${y} ${H}:00`,
  ({ Y, m, d, H }) => `${Y}${m}${d}${H}`,
  ({ Y, m, d, H }) => `${d}${m}${Y}${H}`,
  ({ y, m, d, H }) => `${y}${m}${d}${H}00`,
  ({ Y, m, d, H }) => `${Y}${m}${d}${H}0000`,
  (_, ms) => `${ms / 1000}`,
  (_, ms) => `${ms}`,
  (_, ms) => `${ms / 864e5 + 25_569}`,
  (_, ms) => `${BigInt(ms) * 10_000n + 621_355_968_000_000_000n}`,
];

function writeTime(style, ms) {
  const [Y, m, d, H] = new Date(ms).toJSON().split(/\D/);
  return style({ Y, y: two(Y % 100), m, d, H }, ms);
}

function writeNumber(value, { mark, thousands, delimiter }) {
  const [whole, fraction] = `${value}`.split(".");
  // Among commas, nothing tells 1.234 with a point for thousands from the usual number.
  const groups = thousands && (mark === "." || delimiter !== "," || fraction);
  const grouped = groups ? whole.replace(/\B(?=(\d{3})+$)/g, mark === "." ? "," : ".") : whole;
  return fraction ? grouped + mark + fraction : grouped;
}

const octet = fc.integer({ min: 100, max: 255 });
const KINDS = [
  fc.integer({ min: -2e6, max: 2e6 }),
  fc.integer({ min: -2e5, max: 2e5 }).map((n) => n / 1000),
  fc.integer({ min: 0, max: 9e6 }).map((n) => n / 10),
  fc.boolean(),
  fc.stringMatching(/^w[a-z,;"| é]{0,6}w$/),
  fc.stringMatching(/^0\d{1,4}$/),
  fc.tuple(octet, octet, octet, octet).map((parts) => parts.join(".")),
];

const table = fc.array(fc.constantFrom(...KINDS), { minLength: 1, maxLength: 4 }).chain((kinds) =>
  fc.array(fc.tuple(...kinds), { minLength: 1, maxLength: 6 })
);
const dialect = fc.record({
  delimiter: fc.constantFrom(",", ";", "\t", "|"),
  mark: fc.constantFrom(".", ","),
  thousands: fc.boolean(),
  quotesAll: fc.boolean(),
  lineEnd: fc.constantFrom("\n", "\r\n", "\r"),
  title: fc.constantFrom("", "\ufeff", "Report\n\n"),
  timeName: fc.constantFrom("time", "when", ""),
  timeStyle: fc.constantFrom(...TIME_STYLES),
  firstHour: fc.integer({ min: 270_000, max: 470_000 }),
  stepHours: fc.constantFrom(1, 24, 745),
});

function fileOf(rows, times, style) {
  const { delimiter, quotesAll, lineEnd, title, timeName, timeStyle } = style;
  const quoted = (cell) =>
    quotesAll || cell.includes(delimiter) || cell.includes('"')
      ? `"${cell.replaceAll('"', '""')}"`
      : cell;
  const cellOf = (value) => typeof value === "number" ? writeNumber(value, style) : `${value}`;
  const lines = [
    [timeName, ...rows[0].map((_, i) => `c${i}`)],
    ...rows.map((row, i) => [writeTime(timeStyle, times[i]), ...row.map(cellOf)]),
  ];
  return title + lines.map((cells) => cells.map(quoted).join(delimiter) + lineEnd).join("");
}

it("a random table in a random dialect is read back exactly, or refused", async () => {
  const outcomes = { read: 0, refused: 0 };
  async function check(rows, style) {
    const times = rows.map((_, i) => (style.firstHour + i * style.stepHours) * 36e5);
    const file = fileOf(rows, times, style);
    const result = await readTable(file).catch((error) => {
      assertMatch(error.message, /Give.* --|--.* Give/);
    });
    outcomes[result ? "read" : "refused"]++;
    if (!result) return;
    const points = result.lines.map((line) => parseWritten(line, STANDARD));
    assertEquals(result.faults, [], file);
    assertEquals(
      points.map(({ fields }) => Object.values(fields)),
      rows.map((row) => row.map((v) => v === 0 ? 0 : v)),
      file,
    );
    assertEquals(points.map(({ timestamp }) => Number(timestamp / 1_000_000n)), times, file);
  }
  await fc.assert(fc.asyncProperty(table, dialect, check), { seed: 5, numRuns: 600 });
  assert(outcomes.read > 150 && outcomes.refused > 150, JSON.stringify(outcomes));
});
