import { createHash } from "node:crypto";
import { show } from "../../base/messages.ts";
import { type Found, hasRecords, targetOf } from "../checkpoints.ts";
import type { Place } from "../refused_file.ts";
import { choosePlace, type Named, nameOf, NotServed, placeNamed } from "./places.ts";
import { Route, type RouteParts } from "./route.ts";

/** The id of the checkpoint of `--database`. That of every other route starts with it and a colon. */
const MAIN_ID = "endpoint";
const MAX_ID_CHARACTERS = 100;
/** Clients may bring the number of routes up to this, and be warned of this many names. */
const MAX_ROUTES = 64;

/** Every route of the gateway. It opens one when a client first asks for it. */
export class Routes {
  readonly #parts: RouteParts;
  readonly #main: Place | undefined;
  readonly #byId = new Map<string, Route>();
  /** By the name of the place. Of two checkpoints for one place, the second only drains. */
  readonly #byName = new Map<string, Route>();
  /** The names that clients have asked for, and that a gateway with one database has ignored. */
  readonly #ignoredNames = new Set<string>();

  /** It opens the routes that the flags name, and those that have records among the `checkpoints`. */
  constructor(parts: RouteParts, checkpoints: readonly Found[]) {
    const { config: { database, retentionPolicy }, databases } = parts.settings;
    this.#parts = parts;
    this.#main = database ? { database, retentionPolicy } : undefined;
    for (const found of checkpoints.filter(isOurs).filter(hasRecords)) {
      this.#open(placeOf(found), found.id);
    }
    if (this.#main) this.#routeOf(this.#main);
    for (const name of typeof databases === "object" ? databases : []) {
      if (name !== database) this.#routeOf({ database: name, retentionPolicy: undefined });
    }
  }

  get all(): Route[] {
    return [...this.#byId.values()];
  }

  /** The route for what a client has named. It throws `NotServed`. */
  choose(named: Named): Route {
    const { databases } = this.#parts.settings;
    if (!databases) {
      this.#warnIfIgnored(named);
      return this.#routeOf(this.#main!);
    }
    const place = choosePlace(named, databases, this.#main);
    if (!this.#byName.has(nameOf(place)) && this.#byId.size >= MAX_ROUTES) {
      throw new NotServed(
        `There is no room for ${show(nameOf(place))}: the gateway serves ${MAX_ROUTES} databases ` +
          "and retention policies at most. Restart it, or run another",
      );
    }
    return this.#routeOf(place);
  }

  #routeOf(place: Place): Route {
    return this.#byName.get(nameOf(place)) ?? this.#open(place, this.#idFor(place));
  }

  #open(place: Place, id: string): Route {
    const route = new Route(place, id, this.#parts);
    this.#byId.set(id, route);
    if (!this.#byName.has(nameOf(place))) this.#byName.set(nameOf(place), route);
    return route;
  }

  #idFor(place: Place): string {
    if (place === this.#main && !this.#byId.has(MAIN_ID)) return MAIN_ID;
    const id = `${MAIN_ID}:${nameOf(place)}`;
    if (id.length <= MAX_ID_CHARACTERS) return id;
    // No name starts with a colon.
    return `${MAIN_ID}::${createHash("sha256").update(id).digest("hex")}`;
  }

  #warnIfIgnored(named: Named): void {
    const main = this.#main!;
    const place = placeNamed(named);
    if (!place || this.#ignoredNames.size >= MAX_ROUTES) return;
    const name = nameOf(place);
    if (name === main.database || name === nameOf(main) || this.#ignoredNames.has(name)) return;
    this.#ignoredNames.add(name);
    this.#parts.log.add(
      `A client writes to ${show(name)}, and its records go to ${show(nameOf(main))}, ` +
        "where they may overwrite others. To keep databases apart, give --databases",
    );
  }
}

function isOurs({ id, manifest }: Found): boolean {
  const hasOurId = id === MAIN_ID || id.startsWith(`${MAIN_ID}:`);
  return hasOurId && manifest.destination.startsWith("openGemini ");
}

function placeOf(found: Found): Place {
  const { query } = targetOf(found);
  return { database: query.get("db")!, retentionPolicy: query.get("rp") ?? undefined };
}
