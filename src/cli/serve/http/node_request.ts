import type { IncomingMessage, ServerResponse } from "node:http";
import { concat } from "../../../base/bytes.ts";

type Bytes = Uint8Array<ArrayBuffer>;

/**
 * A request of `node:http`, as far as an endpoint reads it. Its stream and its signal are made only
 * if they are asked for, since a small write needs neither.
 */
export class NodeRequest extends Request {
  readonly #incoming: IncomingMessage;
  readonly #outgoing: ServerResponse;
  #body: ReadableStream<Bytes> | undefined;
  #signal: AbortSignal | undefined;

  constructor(incoming: IncomingMessage, outgoing: ServerResponse) {
    const { method = "GET", url, rawHeaders } = incoming;
    super(`http://localhost${url}`, { method });
    for (let i = 0; i < rawHeaders.length; i += 2) {
      this.headers.append(rawHeaders[i], rawHeaders[i + 1]);
    }
    this.#incoming = incoming;
    this.#outgoing = outgoing;
  }

  override get body(): ReadableStream<Bytes> {
    this.#body ??= streamOf(this.#incoming);
    return this.#body;
  }

  /** It fires if the client leaves before its answer. */
  override get signal(): AbortSignal {
    this.#signal ??= disconnectionOf(this.#incoming, this.#outgoing);
    return this.#signal;
  }

  override arrayBuffer(): Promise<ArrayBuffer> {
    return new Promise((resolve, reject) => {
      const chunks: Bytes[] = [];
      if (this.#incoming.destroyed) return reject(new Error("The client has disconnected"));
      this.#incoming.on("data", (chunk) => chunks.push(chunk))
        .on("end", () => resolve(concat(chunks).buffer))
        .on("error", reject);
    });
  }
}

function streamOf(incoming: IncomingMessage): ReadableStream<Bytes> {
  // Cancelling the body must not destroy the socket, which still has to carry the answer.
  const chunks = incoming.iterator({ destroyOnReturn: false });
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    async cancel() {
      await chunks.return?.();
    },
  }, { highWaterMark: 0 });
}

function disconnectionOf(incoming: IncomingMessage, outgoing: ServerResponse): AbortSignal {
  const disconnect = new AbortController();
  function abortIfUnanswered(): void {
    if (!outgoing.writableEnded) disconnect.abort();
  }
  if (incoming.socket.destroyed) abortIfUnanswered();
  outgoing.on("close", abortIfUnanswered);
  return disconnect.signal;
}
