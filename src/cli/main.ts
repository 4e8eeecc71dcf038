import { didYouMean, messageOf, show } from "../base/messages.ts";
import { drain, status } from "./backlog.ts";
import { UsageError } from "./flags.ts";
import { HELP, VERSION } from "./help.ts";
import { importFiles } from "./import/command.ts";
import { serve } from "./serve/command.ts";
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
  try {
    return await run(name, args);
  } catch (error) {
    warn(messageOf(error));
    if (!(error instanceof UsageError)) return 1;
    warn(`Run "opengemini-sink ${COMMANDS.has(name) ? `${name} ` : ""}--help" for the usage.`);
    return 2;
  }
}

async function run(name: string, args: string[]): Promise<number> {
  const has = (...flags: string[]): boolean => [name, ...args].some((arg) => flags.includes(arg));
  if (has("--version")) {
    print(VERSION);
    return 0;
  }
  if (has("--help", "-h") || name === "help") {
    print(...helpOf(name === "help" ? args[0] : name));
    return 0;
  }
  if (name === "") {
    warn(...helpOf(""));
    return 2;
  }
  const command = COMMANDS.get(name);
  if (command) return await command(args);
  // What follows an equals sign may be a secret.
  const shown = show(name.replace(/=.*/s, "=…"));
  throw new UsageError(`Unknown command ${shown}. ${didYouMean(name, COMMANDS.keys())}`);
}

function helpOf(command: string): string[] {
  return (HELP.get(command) ?? HELP.get("")!).split("\n");
}
