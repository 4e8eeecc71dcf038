import { it } from "@std/testing/bdd";
import { pinotContract } from "../../../support/pinot.ts";

const schemas = new Map();
const tables = new Map();

/** Converts as Pinot does, silent changes included. */
function stored({ dataType, singleValueField = true }, value) {
  if (!singleValueField) return value?.map((item) => stored({ dataType }, item));
  if (dataType === "INT") return value | 0;
  if (dataType === "STRING") return (value ?? "null").split("\0")[0].slice(0, 512);
  return dataType === "FLOAT" ? Math.fround(value) : value;
}

async function ingest(request, { searchParams }) {
  const name = searchParams.get("tableNameWithType").replace("_OFFLINE", "");
  const segment =
    JSON.parse(searchParams.get("batchConfigMapStr"))["segmentNameGenerator.configs.segment.name"];
  const part = (await request.formData()).get("file");
  const packed = new Uint8Array(await part.arrayBuffer())[0] === 0x1f;
  const text = await new Response(
    packed ? part.stream().pipeThrough(new DecompressionStream("gzip")) : part,
  ).text();
  const specs = Object.values(schemas.get(name)).filter(Array.isArray).flat();
  const rows = text.trim().split("\n").map((line) => JSON.parse(line))
    .map((row) =>
      Object.fromEntries(specs.map((spec) => [spec.name, stored(spec, row[spec.name])]))
    );
  tables.get(name).segments.set(segment, rows);
  return {
    status: `Successfully ingested file into table: ${name}_OFFLINE as segment: ${segment}`,
  };
}

/** A stand-in for the controller and the broker of Pinot 0.11. */
async function answer(request) {
  const url = new URL(request.url);
  const [, route, name] = url.pathname.split("/");
  if (route === "ingestFromFile") return ingest(request, url);
  if (request.method === "GET") {
    return route === "schemas" ? schemas.get(name) : { OFFLINE: tables.get(name)?.config };
  }
  const body = await request.json();
  if (route === "schemas") return schemas.set(body.schemaName, body);
  if (route === "tables") return tables.set(body.tableName, { config: body, segments: new Map() });
  const [, columns, table] = /SELECT (.*) FROM (\w+)/.exec(body.sql);
  const rows = [...tables.get(table).segments.values()].flat().sort((a, b) => a.n - b.n);
  return {
    resultTable: { rows: rows.map((row) => columns.split(/, ?/).map((column) => row[column])) },
  };
}

pinotContract("Pinot double", it, {
  controller: "http://127.0.0.1:1",
  broker: "http://127.0.0.1:1",
  fetch: async (url, init) => Response.json(await answer(new Request(url, init))),
});
