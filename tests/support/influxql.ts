// Reads points back from openGemini or InfluxDB, with every digit.

export const quote = (name) => `"${name.replace(/["\\]/g, "\\$&")}"`;

/** Waits for a real process to get somewhere: polls until `check` gives a true value. */
export async function eventually(check, what, timeoutMs = 30_000) {
  let last;
  for (const end = Date.now() + timeoutMs; Date.now() < end;) {
    try {
      const result = await check();
      if (result) return result;
    } catch (error) {
      last = error;
    }
    await new Promise((resolve) => setTimeout(resolve, 25));
  }
  throw new Error(`Gave up waiting for ${what}`, { cause: last });
}

/** The series that `q` gives. Each number is `{ digits }`. */
export async function query({ url, fetch: send = fetch, headers }, db, q) {
  const response = await send(`${url}/query?epoch=ns&db=${encodeURIComponent(db)}`, {
    method: "POST",
    body: new URLSearchParams({ q }),
    headers,
  });
  const json = (await response.text()).replace(
    /"(?:\\.|[^"\\])*"|-?\d[\d.e+-]*/g,
    (token) => token[0] === '"' ? token : `{"digits":"${token}"}`,
  );
  const { results: [{ series = [], error }] = [{ error: json }] } = JSON.parse(json);
  if (error && !/measurement not found/.test(error)) throw new Error(`${q}: ${error}`);
  return series;
}

/** Every point of a measurement, by time. It waits until there are `least` of them. */
export function readBack(server, db, measurement, least = 0) {
  return eventually(async () => {
    // openGemini shows a new series after a second or two, or after a flush.
    await server.flush?.();
    const series = await query(server, db, `SELECT * FROM ${quote(measurement)} GROUP BY *`);
    const [keys] = await query(server, db, `SHOW FIELD KEYS FROM ${quote(measurement)}`);
    const types = new Map(keys?.values);
    const typed = (key, v) =>
      v.digits === undefined ? v : types.get(key) === "float" ? Number(v.digits) : BigInt(v.digits);
    const points = series.flatMap(({ tags = {}, columns, values }) =>
      values.map(([time, ...cells]) => ({
        tags: Object.fromEntries(Object.entries(tags).filter(([, value]) => value !== "")),
        fields: Object.fromEntries(
          cells.map((cell, i) => [columns[i + 1], cell]).filter(([, cell]) => cell !== null)
            .map(([key, cell]) => [key, typed(key, cell)]),
        ),
        timestamp: BigInt(time.digits),
      }))
    );
    return points.length >= least && points.sort((a, b) => Number(a.timestamp - b.timestamp));
  }, `${least} points in ${measurement}`);
}
