import type { Rejection } from "../base/codec.ts";
import {
  checkOptions,
  FUNCTION,
  integer,
  milliseconds,
  oneOf,
  type Rule,
  rule,
  type Rules,
  TEXT,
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
   * A request whose body takes more milliseconds than this to arrive gets a 408.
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

export const ENDPOINT_RULES: Rules<EndpointOptions> = {
  auth: {
    ...rule('a token, a function, or "none"', (v) => TEXT.test(v) || FUNCTION.test(v)),
    required: true,
    secret: true,
  },
  maxBodyBytes: integer(1, 1 << 30),
  maxLinesPerRequest: integer(1),
  maxTotalBytes: integer(1),
  bodyTimeoutMs: milliseconds(1),
  maxWaitMs: milliseconds(0),
  badLineStatus: oneOf(204, 400),
  onReject: FUNCTION,
};

/** An endpoint's options, with their defaults. */
export type EndpointSettings = EndpointOptions & typeof DEFAULTS;

export const DEFAULTS = {
  maxBodyBytes: 10 << 20,
  maxLinesPerRequest: Infinity,
  maxTotalBytes: 24 << 20,
  bodyTimeoutMs: 30_000,
  maxWaitMs: 3000,
};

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
