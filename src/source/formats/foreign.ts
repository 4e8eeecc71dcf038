// Formats that an endpoint does not read. A 204 for one of them would acknowledge data that is lost.

import { binaryFormatOf } from "../../base/binary_format.ts";
import { toText } from "../../base/bytes.ts";
import { HttpError } from "../answers.ts";

const WAY_OUT = "Send line protocol or JSON";
export const MISPLACED_OTLP = "This is OTLP. Send metrics over HTTP, to /v1/metrics";
const MISPLACED_REMOTE_WRITE = "This is Prometheus remote write. Send it to /api/v1/write";

/** What the first line that is no comment looks like in each format. None of them matches line protocol. */
const TEXT_FORMATS: [RegExp, string][] = [
  [/^<[?!\w]/, "XML or HTML"],
  [/^--\S+\r?$/, "a multipart form"],
  [/^[\w:]+\{\w+="/, "Prometheus's text format"],
  [/^[\w.-]+:[^|]*\|\w/, "StatsD"],
  [/^[\w-]+(\.[\w-]+)+(;\S+)? \S+ \d+\r?$/, "Graphite"],
  [/^put \S+ \d+ /, "OpenTSDB"],
  [/^[^=]*[,;\t][^=]*$/, "CSV"],
];

export function isRemoteWrite(headers: Headers): boolean {
  return headers.has("x-prometheus-remote-write-version") ||
    headers.get("content-encoding") === "snappy";
}

/** Throws a 415 if `headers` are those of a format that has another route. */
export function checkHeaders(headers: Headers): void {
  if (isRemoteWrite(headers)) throw new HttpError(415, MISPLACED_REMOTE_WRITE);
  if (/protobuf|grpc/.test(headers.get("content-type") ?? "")) {
    throw new HttpError(415, MISPLACED_OTLP);
  }
}

/** Throws a 415 if `body`, in which no line is line protocol, is in another format that is known. */
export function checkBody(body: Uint8Array): void {
  const binary = binaryFormatOf(body);
  if (binary === "gzip") {
    throw new HttpError(415, 'The body is gzip. Send it with "Content-Encoding: gzip"');
  }
  const lines = toText(body.subarray(0, 4096)).replace(/^\ufeff/, "").split("\n");
  const [first = "", second = ""] = lines.filter((line) => line.trim() !== "" && line[0] !== "#");
  const text = TEXT_FORMATS.find(([form, name]) =>
    form.test(first) && (name !== "CSV" || form.test(second))
  )?.[1];
  const isPrometheus = lines.some((line) => /^# (HELP|TYPE) /.test(line));
  const name = binary ?? (isPrometheus ? TEXT_FORMATS[2][1] : text);
  if (name) {
    throw new HttpError(415, `The body is ${name}, which the endpoint does not read. ${WAY_OUT}`);
  }
}
