import { type Answer, unwrapped } from "../../delivery/transport/http/answer.ts";
import type { HttpClient } from "../../delivery/transport/http/client.ts";
import { basicAuth, type Connection } from "../../delivery/transport/http/connection.ts";
import type { Verdict } from "../../delivery/transport/verdict.ts";

type Headers = Record<string, string>;

/** A username and password on the 2.x route: a session cookie for 2.x, and a token for 1.8. */
export class Session {
  readonly #login: Connection;
  readonly #headers = new Map<HttpClient, Headers>();

  constructor(login: Connection) {
    this.#login = login;
  }

  /** Runs `post` as the user, and signs in again if the session has expired. */
  async run(
    client: HttpClient,
    post: (headers: Headers) => Promise<Answer>,
  ): Promise<Answer | Verdict> {
    const known = this.#headers.get(client);
    if (known) {
      const answer = await post(known);
      if (answer.status !== 401 || !known.cookie) return answer;
      this.#headers.delete(client);
    }
    const headers = { authorization: basicAuth(this.#login)! };
    const answer = await client.request("/api/v2/signin", { body: "", headers });
    const cookie = answer.headers.get("set-cookie")?.split(";")[0];
    const { username, password = "" } = this.#login;
    if (answer.status === 204 && cookie) this.#headers.set(client, { cookie });
    // 1.8 has no such route. It takes Basic too, which can carry any character.
    else if (answer.status === 404) {
      const pair = `${username}:${password}`;
      this.#headers.set(
        client,
        /^[!-~]+$/.test(pair) ? { authorization: `Token ${pair}` } : headers,
      );
    } else return client.verdictByStatus(unwrapped(answer));
    return await post(this.#headers.get(client)!);
  }
}
