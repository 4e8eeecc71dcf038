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
  minTime: 0n,
  maxTagValueBytes: 65_536,
  maxSeriesBytes: 65_535,
  faultOfName(name, role, bytes) {
    const most = role === "measurement" ? 250 : 255;
    if (bytes > most) return `it is ${bytes} bytes, and openGemini holds ${most}`;
    if (role === "measurement") {
      return MEASUREMENT.test(name)
        ? undefined
        : 'openGemini takes printable names without , ; / or \\, and not "." or ".."';
    }
    if (name === "time") return "openGemini keeps that name for the timestamp";
    if (role === "field" && name.includes('"')) {
      return "openGemini cannot hold a quote in a field key";
    }
  },
};
