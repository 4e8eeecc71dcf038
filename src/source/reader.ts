// The one request reader: routes, credentials and limits.

import { type Clock, SYSTEM_CLOCK } from "../base/async/clock.ts";
import { toText } from "../base/bytes.ts";
import type { Precision } from "../base/time/time.ts";
import { HttpError, unavailable } from "./answers.ts";
import { isAdmitted } from "./auth.ts";
import { type BodyLimits, readBody } from "./body.ts";
import { byteBudget, type Share } from "./budget.ts";
import { checkHeaders } from "./formats/foreign.ts";
import type { Head, Reading } from "./formats/format.ts";
import type { LineList } from "./formats/line_list.ts";
import { LineOutput } from "./formats/line_output.ts";
import { FORMATS } from "./formats/table.ts";
import type { EndpointSettings } from "./options.ts";

/** A write whose credentials are accepted, and whose body has not been read. */
export interface WriteHead {
  readonly request: Request;
  /** What the client named as `db` or `bucket`, and as `rp`. */
  readonly database: string | undefined;
  readonly retentionPolicy: string | undefined;
  /** Reads the body. */
  read(): Promise<Write>;
  /** The answer once every line is taken or handed back, in the request's own protocol. */
  readonly answer: Reading["answer"];
}

/** A write that is whole and within the limits. Its lines may still be bad. */
export interface Write {
  readonly request: Request;
  readonly lines: LineList;
  readonly precision: Precision;
  /** Its part of the handler's byte budget. It is released when the request is answered. */
  readonly share: Share;
}

/** Is told of each request that gets an error for an answer. */
export interface Observer {
  readonly onTurnedAway?: (error: HttpError) => void;
}

const MAX_QUERY_BYTES = 4096;
/** What the endpoint gives as its name and its version. */
const NAME = "opengemini-sink";

/** A handler that answers every route itself, and gives each write to `take`. */
export function endpoint(
  settings: EndpointSettings & Observer,
  take: (head: WriteHead) => Promise<Response>,
  clock: Clock = SYSTEM_CLOCK,
): (request: Request) => Promise<Response> {
  const openShare = byteBudget(settings.maxTotalBytes);
  const limits = { ...settings, clock };
  return async (request) => {
    const url = new URL(request.url);
    const path = url.pathname.replace(/\/$/, "");
    const head = { headers: request.headers, path, query: url.searchParams };
    const format = FORMATS.find((format) => format.recognises(head));
    const incoming = { request, url, head, share: openShare() };
    try {
      if (!format) return await answerOtherRoute(incoming, limits);
      allow(request, ["POST"]);
      await checkCredentials(request, url, settings);
      return await take(writeHeadOf(incoming, format.open(head), limits));
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      settings.onTurnedAway?.(error);
      return format?.answerError?.(error, head) ?? error.toResponse();
    } finally {
      incoming.share.release();
    }
  };
}

/** A request, and its part of the handler's byte budget. */
interface Incoming {
  readonly request: Request;
  readonly url: URL;
  readonly head: Head;
  readonly share: Share;
}

type Limits = EndpointSettings & BodyLimits;

function writeHeadOf(incoming: Incoming, reading: Reading, limits: Limits): WriteHead {
  const { request, head: { query }, share } = incoming;
  const { database, ownEncoding } = reading;
  return {
    request,
    database: database ?? query.get("db") ?? query.get("bucket") ?? undefined,
    retentionPolicy: query.get("rp") || undefined,
    async read() {
      const body = await readBody(
        request,
        share,
        ownEncoding ? { ...limits, ownEncoding } : limits,
      );
      const out = new LineOutput(body, share, limits);
      const precision = reading.read(body, out);
      return { request, share, precision, lines: out.finish() };
    },
    answer: reading.answer,
  };
}

/** Answers a request that is no write. */
async function answerOtherRoute(incoming: Incoming, limits: Limits): Promise<Response> {
  const { request, url, head: { path }, share } = incoming;
  if (path.endsWith("/ping") || path.endsWith("/health")) return health(request, url, path);
  if (!path.endsWith("/query")) {
    checkHeaders(request.headers);
    throw new HttpError(404, `Post to ${FORMATS.flatMap(({ routes }) => routes).join(", ")}`);
  }
  allow(request, ["GET", "POST"]);
  await checkCredentials(request, url, limits);
  return query(url, await readBody(request, share, { ...limits, maxBodyBytes: MAX_QUERY_BYTES }));
}

async function checkCredentials(
  request: Request,
  url: URL,
  { auth }: EndpointSettings,
): Promise<void> {
  const admitted = await isAdmitted(request, url, auth).catch(() => {
    throw unavailable("The credentials could not be checked");
  });
  if (!admitted) {
    throw new HttpError(
      401,
      "The token is missing or wrong. Send it as the password, or in the Authorization header",
      { "www-authenticate": "Bearer" },
    );
  }
}

function allow({ method }: Request, methods: string[]): void {
  if (methods.includes(method)) return;
  throw new HttpError(405, `Use ${methods.join(" or ")}`, { allow: methods.join(", ") });
}

function health(request: Request, { searchParams }: URL, path: string): Response {
  allow(request, ["GET", "HEAD"]);
  const headers = { "x-influxdb-version": NAME, "content-type": "application/json" };
  const isPing = path.endsWith("/ping");
  const isVerbose = !["", "0", "false"].includes(searchParams.get("verbose") ?? "");
  if (isPing && !isVerbose) return new Response(null, { status: 204, headers });
  const body = isPing ? { version: NAME } : { name: NAME, status: "pass" };
  return new Response(request.method === "GET" ? JSON.stringify(body) : null, { headers });
}

/** Telegraf starts with a CREATE DATABASE, which is answered and not run. */
function query(url: URL, body: Uint8Array): Response {
  const form = new URLSearchParams(toText(body));
  if (!/^\s*create\s+database\s/i.test(form.get("q") ?? url.searchParams.get("q") ?? "")) {
    throw new HttpError(
      400,
      "This endpoint takes writes, and runs no query. Send queries to the database",
    );
  }
  return Response.json({ results: [{ statement_id: 0 }] });
}
