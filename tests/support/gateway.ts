import { eventually } from "./influxql.ts";

/** Starts `serve` in the workspace `t`, and resolves once it listens. */
export async function serving(t, flags, env?) {
  const running = t.begin(`serve --listen 0 ${flags}`, { env });
  const listening = () => /Listening on (http:\/\/127.0.0.1:\d+)/.exec(running.output);
  const [, url] = await eventually(listening, "the endpoint");
  const send = (path, body, token = "s3cret") =>
    fetch(url + path, { method: "POST", body, headers: { authorization: `Token ${token}` } })
      .then((response) => response.text().then(() => response.status));
  const metrics = () => fetch(`${url}/metrics`).then((response) => response.text());
  return { running, url, send, metrics, post: (body, token?) => send("/write", body, token) };
}

/** Runs `task` with a gateway, and stops that afterwards. It resolves with all that it has printed. */
export async function withGateway(t, flags, task) {
  const gateway = await serving(t, flags, { INGEST_TOKEN: "s3cret" });
  try {
    await task(gateway);
  } finally {
    await gateway.running.kill("SIGTERM");
  }
  return gateway.running.output;
}
