import { didYouMean, messageOf, show } from "../base/messages.ts";
import { drain, status } from "./backlog.ts";
import { UsageError } from "./flags.ts";
import { HELP, VERSION } from "./help.ts";
import { importFiles } from "./import/command.ts";
import { serve } from "./serve.ts";
import { print, warn } from "./terminal.ts";

/** Each resolves with the exit status. */
export const COMMANDS = new Map<string, (args: string[]) => Promise<number>>([
  ["import", importFiles],
  ["serve", serve],
  ["status", status],
  ["drain", drain],
]);

/** Runs the command, and resolves with its exit status: 1 for a failure, and 2 for wrong usage. */
export async function main([name = "", ...args]: string[]): Promise<number> {
  const has = (...flags: string[]): boolean => [name, ...args].some((arg) => flags.includes(arg));
  try {
    if (has("--version")) print(VERSION);
    else if (has("--help", "-h") || name === "help") {
      print(...(HELP.get(name === "help" ? args[0] : name) ?? HELP.get("")!).split("\n"));
    } else if (name === "") return warn(...HELP.get("")!.split("\n")), 2;
    else if (COMMANDS.has(name)) return await COMMANDS.get(name)!(args);
    else {throw new UsageError(
        `Unknown command ${show(name.replace(/=.*/s, "=…"))}. ${didYouMean(name, COMMANDS.keys())}`,
      );}
    return 0;
  } catch (error) {
    warn(messageOf(error));
    if (!(error instanceof UsageError)) return 1;
    warn(`Run "opengemini-sink ${COMMANDS.has(name) ? `${name} ` : ""}--help" for the usage.`);
    return 2;
  }
}
