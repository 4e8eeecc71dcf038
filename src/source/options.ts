import type { Rejection } from "../base/codec.ts";
import {
  checkOptions,
  defaultsOf,
  FUNCTION,
  integer,
  milliseconds,
  oneOf,
  required,
  type Rule,
  rule,
  type Rules,
  secret,
  TEXT,
  withDefault,
} from "../base/options.ts";

/**
 * Who may write: those with this token, those whom the function admits, or with `"none"` anyone.
 * The function gets the token that the request carries, if any, and must not read the body.
 */
export type Auth =
  | string
  | ((request: Request, token: string | undefined) => boolean | Promise<boolean>);

/** The options of every endpoint. */
export interface EndpointOptions {
  /**
   * Who may write: those with this token, those whom this function admits, or with `"none"` anyone.
   *
   * @default none; it is required, except that `ingestObject` has `"none"`
   */
  auth: Auth;
  /**
   * A body of more bytes than this, after inflating, gets a 413.
   *
   * @default 10485760
   */
  maxBodyBytes?: number | undefined;
  /**
   * A request with more records gets a 413. For `lineProtocolSource`, the default is 10,000.
   *
   * @default Infinity
   */
  maxLinesPerRequest?: number | undefined;
  /**
   * The bytes that all requests of this handler may take together, counted after inflating, and
   * with the queue of `lineProtocolSource`. Past it, a request gets a 503. The default rises to
   * twice `maxBodyBytes`.
   *
   * @default 25165824
   */
  maxTotalBytes?: number | undefined;
  /**
   * A request whose body takes more milliseconds than this to arrive gets a 503.
   *
   * @default 30000
   */
  bodyTimeoutMs?: number | undefined;
  /**
   * A request that has waited this many milliseconds gets a 503. Telegraf gives up after 5 s.
   *
   * @default 3000
   */
  maxWaitMs?: number | undefined;
  /**
   * The answer to a request with bad lines. Its good lines are kept either way.
   *
   * @default 204
   */
  badLineStatus?: 204 | 400 | undefined;
  /**
   * Gets each bad line, and is awaited. If it throws, the request gets a 503.
   *
   * @default none
   */
  onReject?: ((rejection: Rejection<never>) => unknown) | undefined;
}

export const ENDPOINT_RULES = {
  auth: required(
    secret(rule('a token, a function, or "none"', (v) => TEXT.test(v) || FUNCTION.test(v))),
  ),
  maxBodyBytes: withDefault(integer(1, 1 << 30), 10 << 20),
  maxLinesPerRequest: withDefault(integer(1), Infinity),
  maxTotalBytes: withDefault(integer(1), 24 << 20),
  bodyTimeoutMs: withDefault(milliseconds(1), 30_000),
  maxWaitMs: withDefault(milliseconds(0), 3000),
  badLineStatus: oneOf(204, 400),
  onReject: FUNCTION,
} satisfies Rules<EndpointOptions>;

export const DEFAULTS = defaultsOf(ENDPOINT_RULES);

/** An endpoint's options, with their defaults. */
export type EndpointSettings = EndpointOptions & typeof DEFAULTS;

/** Checks `options`, among which may be those of `more`, and fills in the defaults. */
export function endpointSettings(
  options: EndpointOptions,
  more: Record<string, Rule> = {},
  defaults: Partial<typeof DEFAULTS> = {},
): EndpointSettings {
  checkOptions(options, { ...ENDPOINT_RULES, ...more });
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  const maxTotalBytes = Math.max(DEFAULTS.maxTotalBytes, (options.maxBodyBytes ?? 0) * 2);
  return {
    ...DEFAULTS,
    maxTotalBytes,
    ...defaults,
    ...Object.fromEntries(given),
    auth: options.auth,
  };
}
