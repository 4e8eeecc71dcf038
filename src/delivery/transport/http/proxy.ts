/** The part of Node's `process` that says whether `fetch` uses a proxy. */
interface Host {
  readonly versions?: Readonly<Record<string, string | undefined>>;
  readonly env?: Readonly<Record<string, string | undefined>>;
  readonly execArgv?: readonly string[];
}

/**
 * A hint, if the environment names a proxy for `url` which Node's `fetch` ignores. Deno and Bun use
 * it. The hint does not show the proxy's address, since that may hold a password.
 */
export function proxyHint(
  url: string,
  // dnt-shim-ignore
  host: Host | undefined = (globalThis as { process?: Host }).process,
): string | undefined {
  // On Deno, reading a variable would ask for a permission.
  if (!host?.versions?.node || host.versions.deno || host.versions.bun) return undefined;
  const { env = {}, execArgv = [] } = host;
  const name = url.startsWith("https") ? "HTTPS_PROXY" : "HTTP_PROXY";
  const isNamed = env[name] || env[name.toLowerCase()];
  const isAskedFor = env.NODE_USE_ENV_PROXY || execArgv.includes("--use-env-proxy");
  if (!isNamed || isAskedFor) return undefined;
  return `${name} is set, and Node ignores it. To go through that proxy, set NODE_USE_ENV_PROXY=1 ` +
    'on Node 22.21 or later, or give a "fetch" that uses it';
}
