import type { Dialect } from "../../line_protocol/dialect.ts";

/** What Go's `unicode.IsPrint` takes, but for what a file name cannot hold. */
const MEASUREMENT = /^(?!\.\.?$)(?:(?![,;/\\])[\p{L}\p{M}\p{N}\p{P}\p{S} ])+$/u;

/** Line protocol as openGemini 1.5 reads it. */
export const OPENGEMINI: Dialect = {
  name: "openGemini",
  doubledBackslashes: true,
  trailingBackslash: true,
  newlinesInStrings: false,
  unsigned: false,
  wideIntegers: false,
  shortExponents: false,
  sharedNames: false,
  tagArrays: true,
  minTime: 0n,
  // An item of its index holds 65,536 bytes. Of those, 23 are its own, each tag takes two more than
  // its comma and "=", and the bytes 0 to 2 are escaped.
  maxSeriesBytes: 65_513,
  weightOf: (byte) => byte === 0x2c ? 3 : byte < 3 ? 2 : 1,
  // Its own route for OTLP does the same.
  nearestMeasurement: (name) => name.replaceAll("/", "-"),
  faultOfName(name, role, bytes) {
    const most = role === "measurement" ? 250 : 255;
    if (bytes > most) return `it is ${bytes} bytes, and openGemini holds ${most}. Shorten it`;
    if (role === "measurement") {
      return MEASUREMENT.test(name)
        ? undefined
        : 'openGemini takes printable names without , ; / or \\, and not "." or "..". Rename it';
    }
    if (name === "time") return "openGemini keeps that name for the timestamp. Rename it";
    if (role === "field" && name.includes('"')) {
      return "openGemini cannot hold a quote in a field key. Rename it";
    }
  },
};
