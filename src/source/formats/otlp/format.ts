// OTLP over HTTP, as protobuf or JSON. Every answer is in the encoding of its request.

import { attempt } from "../../../base/attempt.ts";
import { concat, toBytes, toValidText } from "../../../base/bytes.ts";
import type { Rejection } from "../../../base/codec.ts";
import { parseExactJson } from "../../../base/json.ts";
import { messageOf, plural, shorten, show } from "../../../base/messages.ts";
import { HttpError } from "../../answers.ts";
import { decodeMessage, messageFromJson } from "../../decoders/message.ts";
import { encodeField, Malformed } from "../../decoders/wire.ts";
import { type Format, type Head, mediaTypeOf, type Reading } from "../format.ts";
import type { LineOutput } from "../line_output.ts";
import { OtlpLines } from "./lines.ts";
import { EXPORT_REQUEST, type ExportRequest } from "./schema.ts";

const PATH = /(?:\/api\/v1\/otlp\/([^/]+)|\/v1)\/(metrics|traces|logs)$/;
const PROTOBUF = "application/x-protobuf";
const JSON_TYPE = "application/json";
/** About what a decoded message or list item takes in memory. */
const ITEM_BYTES = 64;
const MAX_MESSAGE_CHARACTERS = 1000;
const STARTS_JSON_ITEM = new Uint8Array(256);
for (const byte of toBytes("{[,")) STARTS_JSON_ITEM[byte] = 1;

export const OTLP: Format = {
  routes: ["/v1/metrics"],
  recognises: ({ path }) => PATH.test(path),
  open,
  answerError(error, head) {
    const { message, status, headers } = error;
    // The body is a google.rpc.Status.
    return answerIn(head, { message }, encodeField(2, toBytes(message)), { status, headers });
  },
};

function open(head: Head): Reading {
  const [, database, signal] = PATH.exec(head.path)!;
  if (signal !== "metrics") {
    const wayOut = `Send them to openGemini's own route, /api/v1/otlp/DATABASE/${signal}`;
    throw new HttpError(415, `The endpoint takes metrics, and no ${signal}. ${wayOut}`);
  }
  const type = mediaTypeOf(head.headers);
  if (type !== PROTOBUF && type !== JSON_TYPE) {
    throw new HttpError(415, `The type is ${show(type)}. Send ${PROTOBUF} or ${JSON_TYPE}`);
  }
  let pointCounts: readonly number[] = [];
  return {
    database: database && (attempt(() => decodeURIComponent(database)) ?? database),
    read(body, out) {
      out.expectExpansion();
      const lines = new OtlpLines(out);
      lines.addRequest(decode(body, type, out));
      pointCounts = lines.pointCounts;
      return "ns";
    },
    answer: (rejected) => exportAnswer(head, rejected, pointCounts),
  };
}

function decode(body: Uint8Array, type: string, out: LineOutput): ExportRequest {
  try {
    if (type === JSON_TYPE) return decodeJson(body, out);
    return decodeMessage(body, EXPORT_REQUEST, () => out.reserve(ITEM_BYTES));
  } catch (error) {
    if (error instanceof HttpError) throw error;
    const wayOut = "Send an ExportMetricsServiceRequest";
    throw new HttpError(400, `The body is not OTLP: ${messageOf(error)}. ${wayOut}`);
  }
}

function decodeJson(body: Uint8Array, out: LineOutput): ExportRequest {
  const text = toValidText(body)?.replace(/^\ufeff/, "");
  if (text === undefined) throw new Malformed("it is not UTF-8");
  // Parsing cannot be stopped halfway, so its memory is asked for first.
  out.reserve(countJsonItems(body) * ITEM_BYTES / 2);
  const json = parseExactJson(text);
  const request: ExportRequest = messageFromJson(json, EXPORT_REQUEST);
  const [otherKey] = Object.keys(json as object).filter((key) => !/^resource_?metrics$/i.test(key));
  // A success for any other JSON would acknowledge data that is lost.
  if (request.resourceMetrics || otherKey === undefined) return request;
  throw new Malformed(`it has ${show(otherKey)}, and no "resourceMetrics"`);
}

/** How many braces, brackets and commas `json` has. */
function countJsonItems(json: Uint8Array): number {
  let count = 0;
  for (let at = 0; at < json.length; at++) count += STARTS_JSON_ITEM[json[at]];
  return count;
}

/** An ExportMetricsServiceResponse. It counts what is handed back in `partial_success`. */
function exportAnswer(
  head: Head,
  rejected: readonly Rejection[],
  pointCounts: readonly number[],
): Response {
  if (rejected.length === 0) return answerIn(head, {}, new Uint8Array(0));
  const count = rejected.reduce((sum, { lineNumber }) => sum + pointCounts[lineNumber! - 1], 0);
  const [{ reason, line }] = rejected;
  const errorMessage = shorten(
    `Refused ${plural(rejected.length, "row")}. The first: ${reason}: ${line}`,
    MAX_MESSAGE_CHARACTERS,
  ).toWellFormed();
  const json = { partialSuccess: { rejectedDataPoints: String(count), errorMessage } };
  const partialSuccess = concat([encodeField(1, count), encodeField(2, toBytes(errorMessage))]);
  return answerIn(head, json, encodeField(1, partialSuccess));
}

function answerIn(
  head: Head,
  json: object,
  protobuf: Uint8Array<ArrayBuffer>,
  { status = 200, headers = {} }: { status?: number; headers?: Record<string, string> } = {},
): Response {
  if (mediaTypeOf(head.headers) !== PROTOBUF) return Response.json(json, { status, headers });
  return new Response(protobuf, { status, headers: { ...headers, "content-type": PROTOBUF } });
}
