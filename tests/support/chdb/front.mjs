// Puts HTTP before chdb: front.mjs PORT FOLDER. Parsing, types and deduplication are the engine's.
// The statuses are this file's.

import { Buffer } from "node:buffer";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import process from "node:process";
import { gunzipSync } from "node:zlib";
import chdb from "chdb";

const [port, folder] = process.argv.slice(2);
const session = new chdb.Session(join(folder, "db"));
const file = join(folder, "body.bin");
const literal = (text) => `'${text.replace(/[\\']/g, "\\$&")}'`;

createServer(async (request, response) => {
  try {
    let body = Buffer.concat(await request.toArray());
    if (request.url === "/ping") return response.end("Ok.\n");
    if (request.headers["content-encoding"] === "gzip") body = gunzipSync(body);
    const { query, ...settings } = Object.fromEntries(
      new URL(request.url, "http://h").searchParams,
    );
    const [, insert, format] = /^(INSERT .*) FORMAT (\w+)$/s.exec(query) ?? [];
    if (!insert) return response.end(session.query(query ?? body.toString(), "TSV"));
    writeFileSync(file, body);
    const set = Object.entries(settings).map(([name, value]) => `${name}=${literal(value)}`);
    response.end(
      session.query(
        `${insert} FROM INFILE ${literal(file)} SETTINGS ${set} FORMAT ${format}`,
        "TSV",
      ),
    );
  } catch ({ message }) {
    const code = /Code: (\d+)/.exec(message)?.[1] ?? "0";
    response.writeHead(500, { "x-clickhouse-exception-code": code });
    // These words are chdb's, and not the engine's.
    response.end(message.replace(/^Query failed: /, ""));
  }
}).listen(Number(port), "127.0.0.1");
