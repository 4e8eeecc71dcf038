import type { Clock } from "../../base/async/clock.ts";
import type { Rejection } from "../../base/codec.ts";
import { messageOf, show } from "../../base/messages.ts";
import { withFlags } from "../flags.ts";
import type { Place, RefusedFile } from "../refused_file.ts";
import { kindOf } from "../rejects.ts";
import { warnInFull } from "../terminal.ts";
import type { Log } from "./log.ts";
import { nameOf } from "./places.ts";
import { RecentReasons } from "./recent.ts";

/** What becomes of records that are refused: they are kept whole, logged, and shown on the page. */
export class Refusals {
  readonly recent = new RecentReasons();
  readonly file: RefusedFile | undefined;
  readonly #clock: Clock;
  readonly #log: Log;

  constructor(clock: Clock, log: Log, file: RefusedFile | undefined) {
    this.#clock = clock;
    this.#log = log;
    this.file = file;
  }

  /** Resolves with whether the records are kept. If they are not, the caller still answers for them. */
  async keep(place: Place, rejections: readonly Rejection[]): Promise<boolean> {
    for (const rejection of rejections) this.#note(place, rejection);
    if (!this.file) return true;
    try {
      await this.file.append(place, rejections);
      return true;
    } catch (error) {
      this.#log.add(`Cannot keep refused records in ${show(this.file.path)}: ${messageOf(error)}`);
      return false;
    }
  }

  #note(place: Place, { reason: given, line }: Rejection): void {
    const subject = nameOf(place);
    const reason = withFlags(given);
    const kind = `${subject}\n${kindOf(reason)}`;
    this.recent.add(kind, { reason, subject, example: line, at: this.#clock.now() });
    const message = `Refused: ${reason}: ${line}`;
    // Without a file, the log has the only copy.
    if (this.file) this.#log.add(message, kind);
    else warnInFull(message);
  }
}
