import type { Batch } from "../../base/batch.ts";
import type { Answer } from "../../delivery/transport/http/answer.ts";
import type { HttpClient } from "../../delivery/transport/http/client.ts";
import { basicAuth, type Connection, queryOf } from "../../delivery/transport/http/connection.ts";
import type { Verdict } from "../../delivery/transport/verdict.ts";
import { LINE_HEADERS, postLines } from "../post_lines.ts";
import { verdictOf, verdictOfV3 } from "./answers.ts";
import { DIALECTS } from "./dialects.ts";
import { Session } from "./session.ts";
import { VersionScreen } from "./version_screen.ts";

export type Version = 1 | 2 | 3;

/** Where the lines go, and as whom. */
export interface WriterOptions {
  readonly database?: string | undefined;
  readonly retentionPolicy?: string | undefined;
  readonly bucket?: string | undefined;
  readonly org?: string | undefined;
  readonly token?: string | undefined;
  readonly createDatabase?: boolean | undefined;
}

/** Posts batches to the write route of one version of InfluxDB. */
export class InfluxDbWriter {
  readonly identity: string;
  /** The headers of every request. */
  readonly headers: Record<string, string> = {};
  readonly #version: Version;
  readonly #options: WriterOptions;
  readonly #query: string;
  readonly #session: Session | undefined;
  readonly #screen: VersionScreen | undefined;

  constructor(version: Version, options: WriterOptions, connection: Connection) {
    const { database, retentionPolicy, bucket, org, token } = options;
    this.#version = version;
    this.#options = options;
    this.#query = queryOf({ db: database, rp: retentionPolicy, bucket, org });
    this.identity = `InfluxDB ${version} ${this.#query}`;
    if (version === 2 && connection.username) this.#session = new Session(connection);
    if (version !== 3) this.#screen = new VersionScreen(DIALECTS[version]);
    const login = this.#session ? undefined : basicAuth(connection);
    const authorization = token ? `${schemeOf(token, version)} ${token}` : login;
    if (authorization) this.headers.authorization = authorization;
  }

  async send(batch: Batch, client: HttpClient): Promise<Verdict> {
    const answer = await this.#screen?.screen(batch, client) ?? await this.#post(batch, client);
    if ("kind" in answer) return answer;
    const judge = this.#version === 3 ? verdictOfV3 : verdictOf;
    return judge(answer, batch, { client, dialect: DIALECTS[this.#version] });
  }

  #post(batch: Batch, client: HttpClient): Promise<Answer | Verdict> {
    if (this.#version === 1) {
      const { database, createDatabase = true } = this.#options;
      return postLines(client, batch, { place: this.#query, database: database!, createDatabase });
    }
    // Without a precision, version 3 guesses one.
    const path = this.#version === 2
      ? `/api/v2/write?${this.#query}&precision=ns`
      : `/api/v3/write_lp?${this.#query}&precision=nanosecond`;
    const post = (headers = {}): Promise<Answer> =>
      client.post(path, batch.bytes, { ...LINE_HEADERS, ...headers });
    return this.#session?.run(client, post) ?? post();
  }
}

/** Version 1 takes "user:password" as a token, and any other token as a JWT. */
function schemeOf(token: string, version: Version): string {
  return version === 2 || (version === 1 && token.includes(":")) ? "Token" : "Bearer";
}
