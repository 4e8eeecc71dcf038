import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { once } from "node:events";
import { connect } from "node:net";
import { listen } from "../../../../../src/cli/serve/http/node_server.ts";

/** Runs `task` with the port of a server that gives its requests to `handle`. */
async function withServer(handle, task) {
  const server = await listen(handle, "127.0.0.1", 0);
  await task(server.port).finally(server.stop);
}

it("a request's body is the same as a stream and as a whole", async () => {
  const echo = async (request) =>
    new Response(request.url.endsWith("/whole") ? await request.arrayBuffer() : request.body);
  const body = "m v=1\n".repeat(50_000);
  await withServer(echo, async (port) => {
    for (const path of ["whole", "stream"]) {
      const response = await fetch(`http://127.0.0.1:${port}/${path}`, { method: "POST", body });
      assertEquals(await response.text(), body);
    }
  });
});

it("a request's signal fires when its client leaves before the answer", async () => {
  let socket;
  let tell;
  const told = new Promise((resolve) => tell = resolve);
  async function handle(request) {
    await request.arrayBuffer();
    const wasAborted = request.signal.aborted;
    socket.destroy();
    await once(request.signal, "abort");
    tell(wasAborted);
    return new Response(null, { status: 503 });
  }
  await withServer(handle, async (port) => {
    socket = connect(port, "127.0.0.1");
    socket.write("POST / HTTP/1.1\r\nhost: a\r\ncontent-length: 1\r\n\r\nx");
    assertEquals(await told, false);
  });
});
