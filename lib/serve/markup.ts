// HTML and XML in which whatever is put in stays text.
import { printable } from "../report/text.js";

export class Markup {
  constructor(readonly text: string) {}
}

type Content = Markup | string | number | undefined | false | readonly Content[];

function spell(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (typeof content === "object") return content.map(spell).join("");
  if (content === undefined || content === false) return "";
  return String(content)
    .replace(/[^\n\t]+/g, printable)
    .replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function markup(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(parts.reduce((text, part, number) => text + spell(contents[number - 1]) + part));
}

/** A plain list of links, from which programs such as fsspec and wget learn what a folder holds. */
export function linkList(addresses: readonly string[]): Markup {
  return markup`<!doctype html>\n${addresses.map((address) => markup`<a href="${address}">${address}</a><br>\n`)}`;
}
