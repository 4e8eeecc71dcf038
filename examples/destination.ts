// The least that a destination needs. This one posts records as lines of JSON to /rows. It uses the
// package's inner modules, so it is a model for a contribution, and not for a program.

import { toText } from "../src/base/bytes.ts";
import { stringifyExactJson } from "../src/base/json.ts";
import { toJson } from "../src/base/messages.ts";
import { checkOptions } from "../src/base/options.ts";
import type { Destination } from "../src/delivery/destination.ts";
import { resolveLimits } from "../src/delivery/limits.ts";
import { checkNested, DELIVERY_RULES, type DeliveryOptions } from "../src/delivery/options.ts";
import { createSink, type Sink } from "../src/delivery/sink.ts";
import { basicAuth, parseConnection } from "../src/delivery/transport/http/connection.ts";
import { WRITTEN } from "../src/delivery/transport/verdict.ts";

function jsonRows(authorization: string | undefined): Destination {
  return {
    identity: "JSON rows",
    pingPath: "/ping",
    headers: authorization ? { authorization } : {},
    codec: (out) => ({
      append(record) {
        out.utf8(`${typeof record === "string" ? record : stringifyExactJson(record)}\n`);
        return true;
      },
      describe: toJson,
    }),
    textOf: (record) => toText(record).trimEnd(),
    async send(batch, client) {
      const headers = { "content-type": "application/x-ndjson" };
      const answer = await client.post("/rows", batch.bytes, headers);
      if (answer.status === 204) return WRITTEN;
      // The engine halves the batch until it has found the bad records.
      if (answer.status === 400) return { kind: "refused", reason: client.quote(answer) };
      return client.verdictByStatus(answer);
    },
  };
}

export function jsonSink(options: DeliveryOptions<never>): Sink<object | string> {
  checkOptions(options, DELIVERY_RULES);
  checkNested(options);
  const connection = parseConnection(options, "http://localhost:8080");
  const limits = resolveLimits(options);
  return createSink(jsonRows(basicAuth(connection)), { options, connection, limits });
}
