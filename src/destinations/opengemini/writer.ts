import type { Clock } from "../../base/async/clock.ts";
import { type Batch, groupIndices, halves, recordsOf } from "../../base/batch.ts";
import type { Blame, RejectionCode } from "../../base/codec.ts";
import { unwrapped } from "../../delivery/transport/http/answer.ts";
import type { HttpClient } from "../../delivery/transport/http/client.ts";
import { knownToBeBad, type Verdict, WRITTEN } from "../../delivery/transport/verdict.ts";
import type { ParsedPoint } from "../../line_protocol/point.ts";
import type { NameTable } from "../../line_protocol/writing/names.ts";
import { conflictIn, droppedBy, expired, faultsAmong, pointOf, reasonOf } from "../line_answers.ts";
import { postLines, type WriteTarget } from "../post_lines.ts";
import { type Meaning, meaningOf } from "./answers.ts";
import { Catalog } from "./catalog.ts";
import { OPENGEMINI } from "./dialect.ts";
import { TagArrayScreen } from "./tag_arrays.ts";

/** Where the records go, and what the user has said about it. */
export interface Target extends WriteTarget {
  readonly retentionPolicy: string | undefined;
  readonly columnStore: boolean | undefined;
}

/** A request in which the server has found fault with some lines. */
interface PartialWrite {
  readonly batch: Batch;
  readonly points: readonly ParsedPoint[];
  readonly meaning: Meaning;
  readonly reason: string;
  readonly dropped: number | undefined;
  /** The lines that the catalog knows to be at fault. */
  readonly faults: Map<number, Blame>;
}

/** A series limit does not say which lines are over it. After this many refusals in a row, all are. */
const MAX_LIMITED_REQUESTS = 20;
/** The faults that the catalog can find by itself. */
const FORESEEABLE: readonly Meaning[] = ["typeConflict", "missingKey", "missingPrimaryKey"];
const CODES: Partial<Record<Meaning, RejectionCode>> = {
  typeConflict: "type-conflict",
  expired: "expired",
  tooLong: "too-large",
};

/** Posts batches to openGemini, and works out what each answer means for each record. */
export class OpenGeminiWriter {
  readonly #target: Target;
  readonly #catalog: Catalog;
  readonly #tagArrays: TagArrayScreen;
  #limitedRequests = 0;

  constructor(target: Target, table: NameTable, clock: Clock) {
    this.#target = target;
    this.#catalog = new Catalog(clock, target.place, target.retentionPolicy);
    this.#tagArrays = new TagArrayScreen(clock, target.database, table.seen);
  }

  /** Notes a batch that an earlier run has held. */
  inherit(batch: Batch): void {
    this.#tagArrays.inherit(batch);
  }

  async send(batch: Batch, client: HttpClient): Promise<Verdict> {
    const result = this.#knownFaults(batch) ??
      await this.#tagArrays.screen(batch, client) ??
      await postLines(client, batch, this.#target);
    if ("kind" in result) return result;
    if (result.status === 204) {
      this.#limitedRequests = 0;
      return WRITTEN;
    }
    const answer = unwrapped(result);
    const meaning = meaningOf(answer);
    if (meaning === undefined) return client.verdictByStatus(answer);
    if (meaning === "passing") return client.retry(answer);
    if (meaning === "missing") return client.missing(answer);
    const partial = await this.#examine(batch, meaning, answer.text, client);
    return this.#columnStoreVerdict(partial) ?? this.#verdict(partial);
  }

  /** Finds the records that the server is known to refuse, so that they cost no request. */
  #knownFaults(batch: Batch): Verdict | undefined {
    this.#catalog.forgetIfOld();
    if (this.#catalog.isEmpty) return undefined;
    const faults = this.#faultsOf(pointsOf(batch));
    return faults.size > 0 ? knownToBeBad(faults) : undefined;
  }

  async #examine(
    batch: Batch,
    meaning: Meaning,
    message: string,
    client: HttpClient,
  ): Promise<PartialWrite> {
    const points = pointsOf(batch);
    await this.#catalog.learn(points, conflictIn(message), client);
    if (meaning === "seriesLimit") this.#limitedRequests++;
    const reason = reasonOf(message, client) + this.#hintFor(points[0]);
    const faults = this.#faultsOf(points);
    return { batch, points, meaning, reason, faults, dropped: droppedBy(message) };
  }

  /** The good lines of the default engine can be sent again, until the server takes them. */
  #verdict({ batch, points, meaning, reason, dropped, faults }: PartialWrite): Verdict {
    const blame = { code: CODES[meaning] ?? "refused", reason };
    if (faults.size > 0) return { kind: "refused", reason, faults };
    // Lines with the same measurement and tag keys either all have the shard key, or all lack it.
    const shapes = meaning === "missingKey" ? groupByTagKeys(points) : [];
    const areAllAtFault = dropped === points.length || shapes.length === 1 ||
      this.#limitedRequests > MAX_LIMITED_REQUESTS;
    if (areAllAtFault) return { kind: "refused", reason, faults: faultsAmong(points, () => blame) };
    if (shapes.length > 1) {
      return { kind: "refused", ...blame, groups: halves(shapes).map((half) => half.flat()) };
    }
    return meaning === "expired" ? expired(reason, batch) : { kind: "refused", ...blame };
  }

  /** What the column store may have is never sent again, since it would be stored twice. */
  #columnStoreVerdict(partial: PartialWrite): Verdict | undefined {
    const { points, meaning, reason, dropped, faults } = partial;
    const mayBeStored: Blame = {
      code: "refused",
      reason: `${reason}. The column store may have this record. Check before you send it again`,
    };
    const appended = faultsAmong(
      points,
      (point, index) =>
        this.#appends(point, meaning) ? faults.get(index) ?? mayBeStored : undefined,
    );
    if (appended.size === 0) return undefined;
    // The other lines count as written only if the known faults account for the whole answer.
    const isExplained = FORESEEABLE.includes(meaning) && faults.size >= (dropped || 1) &&
      points.every(({ measurement }) => this.#catalog.isColumnStore(measurement) !== undefined);
    if (isExplained) return { kind: "refused", reason, faults, hasStoredRest: true };
    return { kind: "refused", reason, faults: appended };
  }

  /** Whether `point` goes to the column store: by the option, the catalog, or else the message. */
  #appends({ measurement }: ParsedPoint, meaning: Meaning): boolean {
    const { columnStore } = this.#target;
    if (columnStore) return true;
    const showsColumnStore = meaning === "missingPrimaryKey" || meaning === "columnStore";
    return this.#catalog.isColumnStore(measurement) ?? showsColumnStore;
  }

  #faultsOf(points: readonly ParsedPoint[]): Map<number, Blame> {
    return faultsAmong(points, (point) => {
      const blame = this.#catalog.faultOf(point);
      return blame && { ...blame, reason: blame.reason + this.#hintFor(point) };
    });
  }

  #hintFor({ measurement }: ParsedPoint): string {
    const isKnown = (this.#catalog.isColumnStore(measurement) ?? this.#target.columnStore) !==
      undefined;
    return isKnown ? "" : '. The user may not read, so set "columnStore" to true or false';
  }
}

export function pointsOf(batch: Batch): ParsedPoint[] {
  return recordsOf(batch).map((line) => pointOf(line, OPENGEMINI));
}

/** The indices of `points`, grouped by their measurement and their tags' keys. */
function groupByTagKeys(points: readonly ParsedPoint[]): number[][] {
  const keys = points.map(({ measurement, tags }) =>
    JSON.stringify([measurement, Object.keys(tags).sort()])
  );
  return groupIndices(keys);
}
