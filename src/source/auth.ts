import { toBytes, toText } from "../base/bytes.ts";
import type { Auth } from "./options.ts";

/** The token of `Token T`, `Bearer T`, a Basic password, or `p=T`. */
function tokenOf(request: Request, url: URL): string | undefined {
  const header = request.headers.get("authorization") ?? "";
  const [, scheme, value] = /^(token|bearer|basic) +(.+)$/i.exec(header) ?? [];
  if (!scheme) return url.searchParams.get("p") ?? undefined;
  if (scheme.toLowerCase() !== "basic") return value;
  try {
    const pair = toText(Uint8Array.from(atob(value), (c) => c.charCodeAt(0)));
    return pair.includes(":") ? pair.slice(pair.indexOf(":") + 1) : undefined;
  } catch {
    return undefined;
  }
}

/** Takes a time that depends on the length of `given` alone. */
function equalInConstantTime(given: Uint8Array, secret: Uint8Array): boolean {
  let difference = given.length ^ secret.length;
  for (let i = 0; i < given.length; i++) difference |= given[i] ^ secret[i % secret.length];
  return difference === 0;
}

export async function isAdmitted(request: Request, url: URL, auth: Auth): Promise<boolean> {
  if (auth === "none") return true;
  const token = tokenOf(request, url);
  if (typeof auth === "function") return await auth(request, token) === true;
  return equalInConstantTime(toBytes(token ?? ""), toBytes(auth));
}
