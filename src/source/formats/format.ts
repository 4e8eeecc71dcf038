import type { Rejection } from "../../base/codec.ts";
import type { Precision } from "../../base/time/time.ts";
import type { HttpError } from "../answers.ts";
import type { EndpointOptions } from "../options.ts";
import type { LineOutput } from "./line_output.ts";

/** A request, before its body is read. */
export interface Head {
  readonly headers: Headers;
  /** It has no slash at its end. Only its end counts, so the endpoint may be mounted anywhere. */
  readonly path: string;
  readonly query: URLSearchParams;
}

/** A protocol that endpoints take. Each becomes lines, so all that follows reads one format. */
export interface Format {
  /** Its routes, as the answer to an unknown one lists them. */
  readonly routes: readonly string[];
  recognises(head: Head): boolean;
  /** Starts on a request whose credentials are accepted. It throws an `HttpError` for a wrong one. */
  open(head: Head): Reading;
  /** Puts an error into the protocol's own form, if it has one. */
  answerError?(error: HttpError, head: Head): Response;
}

/** How one request is read and answered. */
export interface Reading {
  /** The database that its path names. */
  readonly database?: string | undefined;
  /** The `Content-Encoding` that `read` undoes itself. */
  readonly ownEncoding?: string;
  /** Gives `out` the lines of `body`, and returns the unit of their times. */
  read(body: Uint8Array, out: LineOutput): Precision;
  /** The answer once every line is taken, or is among `rejected`. */
  answer(rejected: readonly Rejection[], options: Pick<EndpointOptions, "badLineStatus">): Response;
}

/** The `Content-Type` without its parameters, in lower case. */
export function mediaTypeOf(headers: Headers): string {
  return headers.get("content-type")?.split(";")[0].trim().toLowerCase() ?? "";
}
