import { type Dialect, STANDARD } from "../../line_protocol/dialect.ts";

const MAX_KEY_BYTES = 65_535;

function faultOfAnyName(name: string, role: string): string | undefined {
  if (name === "time" && role !== "measurement") {
    return "InfluxDB keeps that name for the timestamp. Rename it";
  }
  if (role !== "tag" && /^[\0\t]/.test(name)) {
    return "InfluxDB drops a tab or NUL that starts it. Rename it";
  }
}

const V2: Dialect = {
  ...STANDARD,
  name: "InfluxDB",
  maxSeriesBytes: MAX_KEY_BYTES,
  faultOfName(name, role) {
    // It unescapes these in more than one place, so no spelling gives them back.
    if (role !== "tag" && /\\[ ,="]/.test(name)) {
      return 'InfluxDB would drop a backslash before a space, comma, "=" or quote. Rename it';
    }
    return faultOfAnyName(name, role);
  },
};

/** Line protocol as each major version reads it. */
export const DIALECTS: Readonly<Record<1 | 2 | 3, Dialect>> = {
  1: { ...V2, name: "InfluxDB 1", unsigned: false },
  2: V2,
  3: {
    ...STANDARD,
    name: "InfluxDB 3",
    doubledBackslashes: true,
    sharedNames: false,
    faultOfName: faultOfAnyName,
  },
};
