/** HTML that is safe as it stands. Anything else that goes into a page is text. */
export class Markup {
  constructor(readonly source: string) {}
}

type Part = Markup | string | number | false | undefined | Part[];

function sourceOf(part: Part): string {
  if (Array.isArray(part)) return part.map(sourceOf).join('');
  if (part instanceof Markup) return part.source;
  return part === false || part === undefined
    ? ''
    : String(part).replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

export function markup(texts: TemplateStringsArray, ...parts: Part[]): Markup {
  return new Markup(texts.reduce((source, text, index) => source + sourceOf(parts[index - 1]) + text));
}

/** JSON has a `<` only inside a string, where an escape means the same and cannot end the element. */
export function jsonScript(type: string, json: string): Markup {
  return markup`<script type="${type}">${new Markup(json.replaceAll('<', '\\u003c'))}<\/script>`;
}
