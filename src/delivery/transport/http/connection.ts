import { attempt } from "../../../base/attempt.ts";
import { toBytes } from "../../../base/bytes.ts";
import { show } from "../../../base/messages.ts";
import type { DeliveryOptions } from "../../options.ts";

/** Where to connect, and as whom. */
export interface Connection {
  /** Each node's URL, without credentials or a final slash. */
  urls: string[];
  username: string | undefined;
  password: string | undefined;
}

/** Reads the `url` option. Credentials in a URL serve if none are given. */
export function parseConnection(
  options: Pick<DeliveryOptions<never>, "url" | "username" | "password">,
  fallback: string,
): Connection {
  const nodes = [options.url ?? fallback].flat().map((url) => parseUrl(`${url}`.trim(), fallback));
  const username = options.username ?? nodes.find((node) => node.username)?.username;
  const password = options.password ?? nodes.find((node) => node.password)?.password;
  if (password && !username) {
    throw new TypeError('Option "username" is missing: "password" needs it');
  }
  return { urls: [...new Set(nodes.map(({ base }) => base))], username, password };
}

function parseUrl(
  text: string,
  example: string,
): { base: string; username: string; password: string } {
  function fail(wayOut: string): never {
    const shown = show(text.replace(/[?#].*|^(\w+:\/\/)?.*@/gs, "$1"));
    throw new TypeError(`Option "url" is ${shown}: ${wayOut}, as in "${example}"`);
  }
  if (!/^https?:\/\//i.test(text)) fail("start it with http:// or https://");
  // A "/" in a password ends the host early, and the rest of the password would be shown as a path.
  if (/\/\/.*[/\\].*@/s.test(text)) fail('write "/" in a password as %2F and "@" in a path as %40');
  // The runtime's own message would show the password.
  const parsed = attempt(() => {
    const { origin, pathname, search, hash, username, password } = new URL(text);
    if (search || hash) return undefined;
    return {
      base: origin + pathname.replace(/\/+$/, ""),
      username: decodeURIComponent(username),
      password: decodeURIComponent(password),
    };
  });
  return parsed ?? fail("give a valid URL without a query or a route");
}

/** The value of a Basic `Authorization` header, if there is a user. */
export function basicAuth({ username, password = "" }: Connection): string | undefined {
  if (!username) return;
  return `Basic ${btoa(String.fromCharCode(...toBytes(`${username}:${password}`)))}`;
}

/** The texts that no message may contain. */
export function secretsOf(
  connection: Connection,
  { token, headers = {} }: Pick<DeliveryOptions<never>, "headers"> & { token?: string | undefined },
): string[] {
  const secretHeaders = Object.entries(headers)
    .filter(([name]) => /auth|token|key|secret|cookie/i.test(name))
    .map(([, value]) => value);
  const withoutScheme = [basicAuth(connection), ...secretHeaders]
    .map((value) => value?.replace(/^\w+ /, ""));
  return [token, ...withoutScheme, connection.password].filter((text): text is string => !!text);
}

/** A query string of the parameters that have a value. */
export function queryOf(parameters: Record<string, string | undefined>): string {
  return Object.entries(parameters).filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${encodeURIComponent(value!)}`).join("&");
}
