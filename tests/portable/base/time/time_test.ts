import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import fc from "fast-check";
import { parseIso } from "../../../../src/base/time/time.ts";
import { check } from "../../../support/generated_points.ts";

it("the ISO parser reads what Date.parse reads, and no day that does not exist", () => {
  const two = (most) => fc.nat(most).map((n) => `${n}`.padStart(2, "0"));
  const year = fc.constantFrom("0000", "0099", "1900", "1970", "2000", "2023", "2024", "9999");
  const day = fc.oneof(two(32), fc.constantFrom("28", "29", "30", "31"));
  const offset = fc.tuple(fc.constantFrom("+", "-"), two(24), two(60))
    .map(([sign, hours, minutes]) => `${sign}${hours}:${minutes}`);
  const zone = fc.oneof(offset, fc.constantFrom("Z", "Z", ""));
  const fraction = fc.constantFrom("", ".007", ".999", ".5", ".123456");
  const parts = fc.tuple(year, two(13), day, two(24), two(60), two(60), fraction, zone);
  let taken = 0;
  check(10_000, parts, ([y, month, d, h, m, s, fraction, zone]) => {
    const time = `${y}-${month}-${d}T${h}:${m}:${s}${fraction}${zone}`;
    const exists = new Date(`${y}-${month}-${d}T${h}:${m}:${s}Z`).toJSON()
      ?.startsWith(time.slice(0, 19));
    if (!exists || /24:|:60/.test(zone)) return assertEquals(parseIso(time), undefined);
    const ms = Date.parse(time);
    if (zone === "" || fraction.length > 4) return;
    taken++;
    assertEquals(parseIso(time), { ns: BigInt(ms) * 1_000_000n, hasClock: true, hasZone: true });
  });
  assert(taken > 1500, `only ${taken} took the fast path`);
});

it("the ISO parser reads each short form, and nanoseconds", () => {
  const ns = (text) => BigInt(Date.parse(text)) * 1_000_000n;
  const forms = {
    "2024-02-29": [ns("2024-02-29T00:00Z"), false, false],
    "2024-03-01 10:20": [ns("2024-03-01T10:20Z"), true, false],
    "2024-03-01 10:20:30 ": [ns("2024-03-01T10:20:30Z"), true, false],
    "2024-03-01t10:20z": [ns("2024-03-01T10:20Z"), true, true],
    "2024-03-01T10:20+02": [ns("2024-03-01T08:20Z"), true, true],
    "2024-03-01 10:20:30,5 -0130": [ns("2024-03-01T11:50:30.500Z"), true, true],
    "2100-03-01T00:00:00.123456789000Z": [ns("2100-03-01T00:00Z") + 123456789n, true, true],
  };
  for (const [text, [ns, hasClock, hasZone]] of Object.entries(forms)) {
    assertEquals(parseIso(text), { ns, hasClock, hasZone }, text);
  }
});
