// Makes the package in each way, and installs it as a user would, outside the checkout.

import { assertEquals } from "@std/assert";
import { cpSync, existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { scratch, start } from "./processes.ts";

/** Runs a command that must succeed, and gives what it prints. */
export async function run(cwd, command, ...args) {
  const running = start(command, args, { cwd });
  assertEquals(await running.exited, 0, `${command} ${args.join(" ")}: ${running.output}`);
  return running.output;
}

/** Calls `make` at the first call only. */
export function once(make) {
  let made;
  return () => made ??= make();
}

async function pack(folder, what) {
  await run(folder, "npm", "pack", what, "--silent");
  return `${folder}/${readdirSync(folder).find((name) => name.endsWith(".tgz"))}`;
}

/** The folder of a repository of the files as they are now, committed or not. */
export const repository = once(async () => {
  const folder = scratch();
  const files = await run(".", "git", "ls-files", "--cached", "--others", "--exclude-standard");
  for (const file of files.trim().split("\n").filter(existsSync)) cpSync(file, `${folder}/${file}`);
  await run(folder, "git", "init");
  await run(folder, "git", "add", ".");
  const author = ["-c", "user.name=test", "-c", "user.email=test@localhost"];
  await run(folder, "git", ...author, "commit", "-m", "test");
  return folder;
});

export async function gitUrl() {
  const folder = await repository();
  return `git+file://${folder}#${(await run(folder, "git", "rev-parse", "HEAD")).trim()}`;
}

/** What `npm pack` makes in a fresh clone. */
export const tarball = once(async () => {
  const folder = scratch();
  await run(folder, "git", "clone", await repository(), ".");
  return pack(folder, ".");
});

export const dntTarball = once(async () => {
  const folder = scratch();
  await run(".", "deno", "task", "build", `${folder}/npm`);
  return pack(folder, "./npm");
});

/** Makes an empty project, runs `command` in it, and gives its folder. */
export async function install(...command) {
  const app = `${scratch()}/app`;
  mkdirSync(app);
  writeFileSync(`${app}/package.json`, '{ "private": true }');
  await run(app, ...command);
  return app;
}

/** Type-checks `files`, which are written into `app`, with the `tsc` of the toolchain. */
export async function checkTypes(app, files, options) {
  for (const [name, text] of Object.entries(files)) writeFileSync(`${app}/${name}`, text);
  const compilerOptions = {
    target: "es2022",
    module: "nodenext",
    strict: true,
    noEmit: true,
    ...options,
  };
  writeFileSync(
    `${app}/tsconfig.json`,
    JSON.stringify({ compilerOptions, files: Object.keys(files) }),
  );
  await run(app, "tsc");
}
