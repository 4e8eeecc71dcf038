import { toBytes } from "../../base/bytes.ts";
import { show } from "../../base/messages.ts";
import type { DeliveryOptions } from "../options.ts";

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
  let { username, password } = options;
  const urls = [options.url ?? fallback].flat().map((given) => {
    const text = String(given).trim();
    const shown = show(text.replace(/[?#].*|^(\w+:\/\/)?.*@/gs, "$1"));
    const fail = (why: string): never => {
      throw new TypeError(`Option "url" is ${shown}: ${why}, as in "${fallback}"`);
    };
    if (!/^https?:\/\//i.test(text)) fail("start it with http:// or https://");
    // A "/" in a password ends the host early, and the rest of the password would be shown as a path.
    if (/\/\/.*[/\\].*@/s.test(text)) {
      fail('write "/" in a password as %2F and "@" in a path as %40');
    }
    try {
      const url = new URL(text);
      if (!url.search && !url.hash) {
        if (url.username) username ??= decodeURIComponent(url.username);
        if (url.password) password ??= decodeURIComponent(url.password);
        return url.origin + url.pathname.replace(/\/+$/, "");
      }
    } catch {
      // The runtime's message would show the password.
    }
    return fail("give a valid URL without a query or a route");
  });
  if (password && !username) {
    throw new TypeError('Option "username" is missing: "password" needs it');
  }
  return { urls: [...new Set(urls)], username, password };
}

/** The value of a Basic `Authorization` header, if there is a user. */
export function basicAuth({ username, password = "" }: Connection): string | undefined {
  if (!username) return;
  return `Basic ${btoa(String.fromCharCode(...toBytes(`${username}:${password}`)))}`;
}
