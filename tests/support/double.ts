// A stand-in for openGemini 1.5.2 with the real server's quirks. The contract suite runs on both.
// It shares no code with the sink, so that a fault in one cannot hide in the other.

const size = (text) => new TextEncoder().encode(text).length;
const unescape = (text) => text.replace(/\\([ ,=\\])/g, "$1");
const NAME = String.raw`(?:\\.|[^\\ ,])`;
const KEY = String.raw`(?:\\.|[^\\ ,=])`;
const LINE = new RegExp(String.raw`^(${NAME}+)((?:,${NAME}+)*) +(.+?)(?: +(\d+))?$`, "s");
const TAG = new RegExp(`,(${KEY}+)=(${NAME}*)`, "gs");
const FIELD = new RegExp(String.raw`(${KEY}+)=("(?:\\.|[^\\"])*"|[^ ,"]+)(?:,|$)`, "gsy");
const UNITS = { u: 10n ** 3n, us: 10n ** 3n, ms: 10n ** 6n, s: 10n ** 9n };

function valueOf(word) {
  if (word[0] === '"') return ["string", word.slice(1, -1).replace(/\\(["\\])/g, "$1")];
  if (/^(t|true|f|false)$/i.test(word)) return ["boolean", /^t/i.test(word)];
  if (/^-?\d+i$/.test(word)) {
    return ["integer", BigInt.asIntN(64, BigInt(Number(word.slice(0, -1))))];
  }
  if (/^(Inf|\+.*)$/.test(word)) return ["float", 0];
  const [, mantissa, exponent] = /^(-?[\d.]+)(?:e([+-]?\d+))?$/i.exec(word) ?? [];
  if (!mantissa) return;
  const inexact = exponent && mantissa.length < 17;
  return ["float", inexact ? Number(mantissa) * Number(`1e${exponent}`) : Number(word)];
}

/** A row, or nothing for a line that the server cannot parse. */
function parse(line, unit) {
  const [, name, tagText, fieldText, time] = LINE.exec(line) ?? [];
  if (!name) return;
  const tags = [...tagText.matchAll(TAG)].map(([, k, v]) => [unescape(k), unescape(v)])
    .filter(([, value]) => value !== "").sort(([a], [b]) => a < b ? -1 : 1);
  const matches = [...fieldText.matchAll(FIELD)];
  const fields = matches.map(([, key, word]) => [unescape(key), valueOf(word)]);
  const measurement = unescape(name);
  const sound = matches.map(([all]) => all).join("") === fieldText &&
    fields.every(([key, value]) => value && !key.includes('"') && size(key) <= 255) &&
    tags.every(([key, value]) => size(key) <= 255 && size(value) <= 65_536) &&
    size(measurement) <= 250;
  const ns = time ? BigInt.asIntN(64, BigInt(time) * unit) : undefined;
  return sound ? { measurement, tags, fields, time: ns } : undefined;
}

/** The lines that a database with tag arrays makes of one. */
function spreadArrays(line) {
  const [, before, list, after] = /^((?:\\.|[^\\ ])*?=)\[(.*?)\]([ ,].*)$/s.exec(line) ?? [];
  return before ? list.split(/\\?,/).filter(Boolean).map((v) => before + v + after) : [line];
}

export class OpenGeminiDouble {
  databases = new Map();

  /** Answers a write's body with a status and an error. */
  write(name, body, precision?) {
    const database = this.databases.get(name);
    if (!database) return [404, `database not found: "${name}"`];
    const parsed = body.split("\n").filter((line) => line && line[0] !== "#")
      .flatMap((line) => database.hasArrays ? spreadArrays(line) : [line])
      .map((line) => parse(line, UNITS[precision] ?? 1n));
    if (parsed.length > 0 && !parsed.at(-1)) return [400, "cannot parse the last line"];
    const rows = parsed.filter(Boolean);
    if (rows.some(({ tags }) => new Set(tags.map(([key]) => key)).size < tags.length)) {
      return [500, "duplicate tag"];
    }
    const now = BigInt(Date.now()) * 10n ** 6n;
    let error;
    let dropped = 0;
    const seen = new Set();
    for (const row of rows) {
      row.time ??= now;
      const fault = this.#store(database, row, now, seen);
      error = fault?.reason ?? error;
      dropped += +!!fault?.dropped;
    }
    return error ? [400, `partial write: ${error} dropped=${dropped}`] : [204];
  }

  #store(database, { measurement, tags, fields, time }, now, seen) {
    if (database.durationNs && time < now - database.durationNs) {
      return { reason: "point time is expired, compared with rp duration", dropped: true };
    }
    if (/[,;/\\\p{C}]|^\.\.?$/u.test(measurement)) {
      return { reason: `invalid measurement name: ${measurement}`, dropped: true };
    }
    if (!database.measurements.has(measurement)) {
      database.measurements.set(measurement, { types: new Map(), rows: new Map() });
    }
    const { types, rows, primaryKey, shardKey } = database.measurements.get(measurement);
    const lacks = (wanted) => wanted && !tags.some(([key]) => key === wanted);
    if (lacks(shardKey)) return { reason: "point should have all shard key", dropped: true };
    if (lacks(primaryKey)) {
      const reason = "checkSchema: write point is not match the number of primary key. " +
        `mst: ${measurement},  expect:1 but:0`;
      return { reason, dropped: true };
    }
    let reason;
    const newTags = tags.map(([key]) => key).filter((key) => !types.has(key));
    for (const key of newTags) types.set(key, "tag");
    const kept = fields.filter(([key, [type]]) => {
      if (key === "time") return false;
      if (!types.has(key)) types.set(key, type);
      if (types.get(key) === type) return true;
      reason = `field type conflict: input field "${key}" on measurement "${measurement}" ` +
        `is type ${type}, already exists as type ${types.get(key)}`;
    }).map(([key, [, value]]) => [key, value]);
    for (const key of kept.length === 0 ? newTags : []) types.delete(key);
    // The column store appends, and overwrites nothing.
    const key = primaryKey ? rows.size : JSON.stringify(tags) + time;
    const shown = tags.filter(([key]) => types.get(key) === "tag");
    const earlier = [...rows.get(key)?.fields ?? []];
    // Within a request the earlier value can win. Here it always does.
    const merged = seen.has(measurement + key) ? [...kept, ...earlier] : [...earlier, ...kept];
    seen.add(measurement + key);
    if (kept.length > 0) rows.set(key, { tags: shown, time, fields: new Map(merged) });
    return reason && { reason, dropped: kept.length === 0 };
  }

  /** Runs one of the few statements that tests use, and gives its series. */
  query(name, statement) {
    if (statement === "SHOW DATABASES DETAIL") {
      const row = ([name, { hasArrays }]) => [name, "1", hasArrays ? "array" : "default"];
      return [{ values: [...this.databases].map(row) }];
    }
    const [, quoted, hours] = /"((?:\\.|[^"])*)"(?: WITH DURATION (\d+)h)?/.exec(statement);
    const subject = quoted.replace(/\\(.)/g, "$1");
    if (statement.startsWith("CREATE DATABASE")) {
      const durationNs = BigInt(hours ?? 0) * 3600n * 10n ** 9n;
      if (this.databases.has(subject)) return [];
      const hasArrays = statement.endsWith("TAG ATTRIBUTE ARRAY");
      this.databases.set(subject, { durationNs, hasArrays, measurements: new Map() });
      return [];
    }
    const measurements = this.databases.get(name)?.measurements;
    if (statement.startsWith("CREATE MEASUREMENT")) {
      const declared = [...statement.matchAll(/(\w+) (FLOAT|INT)64 FIELD/g)];
      measurements.set(subject, {
        types: new Map(
          declared.map(([, key, type]) => [key, type === "INT" ? "integer" : "float"]),
        ),
        rows: new Map(),
        primaryKey: /PRIMARYKEY (\w+)/.exec(statement)?.[1],
        shardKey: /SHARDKEY (\w+)/.exec(statement)?.[1],
      });
      return [];
    }
    const { types = [], rows = [], primaryKey, shardKey } = measurements?.get(subject) ?? {};
    if (statement.startsWith("SHOW MEASUREMENTS DETAIL")) {
      const details = [
        "RETENTION POLICY: autogen",
        `SHARD KEY: ${shardKey ?? "<nil>"}`,
        `ENGINE TYPE: ${primaryKey ? "columnstore" : "tsstore"}`,
        ...primaryKey ? [`PRIMARY KEY: ${primaryKey}`] : [],
      ];
      return measurements?.has(subject) ? [{ values: details.map((text) => [text]) }] : [];
    }
    if (statement.startsWith("SELECT count")) return [{ values: [[0, rows.size]] }];
    const fields = [...types].filter(([, type]) => type !== "tag");
    if (statement.startsWith("SHOW FIELD KEYS")) return [{ values: fields }];
    return [...rows.values()].map((row) => ({
      tags: Object.fromEntries(row.tags),
      columns: ["time", ...fields.map(([key]) => key)],
      values: [[row.time, ...fields.map(([key]) => row.fields.get(key) ?? null)]],
    }));
  }

  fetch = async (input, init?) => {
    const request = input instanceof Request ? input : new Request(input, init);
    const { pathname, searchParams } = new URL(request.url);
    if (pathname === "/ping") return new Response(null, { status: 204 });
    const packed = request.headers.get("content-encoding") === "gzip";
    const stream = packed
      ? request.body.pipeThrough(new DecompressionStream("gzip"))
      : request.body;
    const body = await new Response(stream).text();
    const db = searchParams.get("db");
    if (pathname === "/query") {
      const results = new URLSearchParams(body).get("q").match(/("(\\.|[^"])*"|[^";])+/gs)
        .map((statement) => ({ series: this.query(db, statement) }));
      const exact = (_, v) => typeof v === "bigint" || Object.is(v, -0) ? `\0\0${v || "-0"}` : v;
      const json = JSON.stringify({ results }, exact);
      return new Response(json.replace(/"\\u0000\\u0000(-?\d+)"/g, "$1"));
    }
    const [status, error] = searchParams.has("rp") && this.databases.has(db)
      ? [500, `retention policy not found: ${searchParams.get("rp")}`]
      : this.write(db, body, searchParams.get("precision"));
    return error ? Response.json({ error }, { status }) : new Response(null, { status });
  };
}
