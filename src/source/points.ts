import type { Rejection } from "../base/codec.ts";
import { Refusal } from "../base/refusal.ts";
import type { ParsedPoint } from "../line_protocol/point.ts";
import { parseLine } from "../line_protocol/reading/parser.ts";
import { type Line, textOf } from "../line_protocol/reading/splitter.ts";
import { HttpError } from "./answers.ts";
import { costOfRejection } from "./budget.ts";
import type { Write } from "./reader.ts";

/** Parses each line for `use`, and gives those that do not parse, or that `use` throws for. */
export function forEachPoint(
  { lines, precision, share }: Write,
  use: (point: ParsedPoint, line: Line) => void,
): Rejection[] {
  const rejected: Rejection[] = [];
  for (const line of lines) {
    try {
      use(parseLine(line, precision), line);
    } catch (error) {
      if (error instanceof HttpError) throw error;
      const rejection = {
        ...Refusal.blameOf(error),
        line: textOf(line),
        lineNumber: line.lineNumber,
      };
      share.take(costOfRejection(rejection));
      rejected.push(rejection);
    }
  }
  return rejected;
}
