// Formats that an endpoint does not read. A 204 for one of them would acknowledge data that is lost.

import { binaryFormatOf } from "../../base/binary_format.ts";
import { toText } from "../../base/bytes.ts";
import { HttpError } from "../answers.ts";

const WAY_OUT = "Send line protocol or JSON";
export const OTLP =
  "This is OTLP, which the endpoint does not read. Send it to openGemini's own route, /api/v1/otlp/DATABASE/metrics";
const REMOTE_WRITE =
  "This is Prometheus remote write, which the endpoint does not read. Send it to openGemini's own route, /api/v1/write?db=DATABASE";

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

/** Throws a 415 if a request's path or headers name a format that is not read. */
export function checkHeaders(headers: Headers, path: string): void {
  if (
    headers.has("x-prometheus-remote-write-version") || headers.get("content-encoding") === "snappy"
  ) {
    throw new HttpError(415, REMOTE_WRITE);
  }
  if (
    /protobuf|grpc/.test(headers.get("content-type") ?? "") ||
    /\/v1\/(metrics|traces|logs)$/.test(path)
  ) {
    throw new HttpError(415, OTLP);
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
