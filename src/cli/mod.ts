/**
 * The `opengemini-sink` command. Importing this module runs it with the process's arguments.
 *
 * @module
 */

import process from "node:process";
import { main } from "./main.ts";

main(process.argv.slice(2)).then((status) => {
  process.exitCode = status;
});
