// Markup in which every value is text, unless it is markup itself.

import { printable } from "../../terminal.ts";

/** Text that is safe to put into a page as it is. */
export class Markup {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** What may stand in markup. Nothing is shown for `undefined`. */
export type Content = Markup | string | number | undefined | readonly Content[];

/** The tag of a template, as in markup`<p>${name}</p>`. Attributes need double quotes. */
export function markup(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(parts.map((part, i) => part + textOf(values[i])).join(""));
}

function textOf(content: Content): string {
  if (content === undefined) return "";
  if (content instanceof Markup) return content.text;
  if (typeof content === "object") return content.map(textOf).join("");
  return printable(String(content)).replace(/[&<>"']/g, (c) => `&#${c.charCodeAt(0)};`);
}
