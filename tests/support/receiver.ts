import { OpenGeminiDouble } from "./double.ts";
import { gate, serve } from "./http.ts";
import { BINARIES, startOpenGemini } from "./processes.ts";

/** Real openGemini where there is a binary, and otherwise its double, behind a gate. */
export async function startReceiver() {
  const server =
    await (BINARIES.openGemini ? startOpenGemini() : serve(new OpenGeminiDouble().fetch));
  const proxy = await gate(server.url);
  return { server, proxy, stop: () => (proxy.stop(), server.stop()) };
}
