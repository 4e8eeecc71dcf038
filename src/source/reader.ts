// The one request reader: routes, credentials and limits.

import { type Clock, SYSTEM_CLOCK } from "../base/async/clock.ts";
import { toText } from "../base/bytes.ts";
import { show } from "../base/messages.ts";
import type { Precision } from "../base/time/time.ts";
import { HttpError, unavailable } from "./answers.ts";
import { isAdmitted } from "./auth.ts";
import { type BodyLimits, readBody } from "./body.ts";
import { byteBudget, type Share } from "./budget.ts";
import { checkHeaders } from "./formats/foreign.ts";
import type { LineList } from "./formats/line_list.ts";
import { readLines, type Unit } from "./formats/lines.ts";
import type { EndpointSettings } from "./options.ts";

/** A write whose credentials are accepted, and whose body has not been read. */
export interface WriteHead {
  readonly request: Request;
  /** What the client named as `db` or `bucket`, and as `rp`. */
  readonly database: string | undefined;
  readonly retentionPolicy: string | undefined;
  /** Reads the body. */
  read(): Promise<Write>;
}

/** A write that is whole and within the limits. Its lines may still be bad. */
export interface Write {
  readonly request: Request;
  readonly lines: LineList;
  readonly precision: Precision;
  /** Its part of the handler's byte budget. It is released when the request is answered. */
  readonly share: Share;
}

const V2_UNITS: Record<string, Unit> = { ns: "ns", us: "us", ms: "ms", s: "s" };

/** A route that takes writes. */
interface WriteRoute {
  /** How its path ends. */
  readonly path: string;
  /** Its names for precisions, and the unit of a request that names none. */
  readonly units: Record<string, Unit>;
  readonly defaultUnit: Unit;
}

const V3_UNITS: Record<string, Unit> = {
  nanosecond: "ns",
  microsecond: "us",
  millisecond: "ms",
  second: "s",
  auto: "auto",
  ...V2_UNITS,
};
const V1_UNITS: Record<string, Unit> = { n: "ns", u: "us", µ: "us", ...V2_UNITS, m: "m", h: "h" };

/** The longest path comes first, as one ends another. */
const WRITE_ROUTES: readonly WriteRoute[] = [
  { path: "/api/v3/write_lp", units: V3_UNITS, defaultUnit: "auto" },
  { path: "/api/v2/write", units: V2_UNITS, defaultUnit: "ns" },
  { path: "/write", units: V1_UNITS, defaultUnit: "ns" },
];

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
  const limits: BodyLimits = { ...settings, clock };
  async function route(request: Request, share: Share): Promise<Response> {
    const url = new URL(request.url);
    // Only the end of the path counts, so the endpoint may be mounted anywhere.
    const path = url.pathname.replace(/\/$/, "");
    if (path.endsWith("/ping") || path.endsWith("/health")) return health(request, url, path);
    const write = WRITE_ROUTES.find((route) => path.endsWith(route.path));
    if (!write && !path.endsWith("/query")) {
      checkHeaders(request.headers, path);
      throw new HttpError(404, `Post to ${WRITE_ROUTES.map((route) => route.path).join(", ")}`);
    }
    allow(request, write ? ["POST"] : ["GET", "POST"]);
    await checkCredentials(request, url, settings);
    if (!write) {
      const body = await readBody(request, share, { ...limits, maxBodyBytes: MAX_QUERY_BYTES });
      return query(url, body);
    }
    checkHeaders(request.headers, path);
    const { searchParams } = url;
    const format = {
      contentType: request.headers.get("content-type")?.split(";")[0].toLowerCase() ?? "",
      namedUnit: unitOf(searchParams.get("precision"), write),
      defaultUnit: write.defaultUnit,
      maxLines: settings.maxLinesPerRequest,
    };
    return take({
      request,
      database: searchParams.get("db") ?? searchParams.get("bucket") ?? undefined,
      retentionPolicy: searchParams.get("rp") || undefined,
      async read() {
        const body = await readBody(request, share, limits);
        return { request, share, ...readLines(body, format, share) };
      },
    });
  }
  return async (request) => {
    const share = openShare();
    try {
      return await route(request, share);
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      settings.onTurnedAway?.(error);
      return error.toResponse();
    } finally {
      share.release();
    }
  };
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

/** The unit that a request's precision names, if it has one. */
function unitOf(name: string | null, { units }: WriteRoute): Unit | undefined {
  if (!name) return undefined;
  if (Object.hasOwn(units, name)) return units[name];
  throw new HttpError(400, `Unknown precision ${show(name)}: use ${Object.keys(units).join(", ")}`);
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
