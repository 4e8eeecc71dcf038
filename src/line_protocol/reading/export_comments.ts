import { show } from "../../base/messages.ts";

/** Follows the comments of an `influx_inspect export`, which say what the lines below them are. */
export class ExportComments {
  /** The first database and retention policy that they have named. */
  readonly #contexts = new Map<string, string>();
  #isDdl = false;
  #fault: string | undefined;

  /** Whether the lines that follow may be statements, and no records. */
  get isDdl(): boolean {
    return this.#isDdl;
  }

  /** Why every further line is bad. A sink has one database and policy, and the export has named another. */
  get fault(): string | undefined {
    return this.#fault;
  }

  /** `comment` is empty for a blank line. */
  read(comment: string): void {
    if (comment) this.#isDdl = comment === "# DDL";
    const [, context, name] = /^# CONTEXT-(.*?):(.*)/.exec(comment) ?? [];
    if (context === undefined) return;
    if (!this.#contexts.has(context)) this.#contexts.set(context, name);
    if (this.#contexts.get(context) === name) return;
    this.#fault = `the export goes on with ${show(comment)}. Load it with "opengemini-sink import"`;
  }
}
