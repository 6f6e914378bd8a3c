import { BadValue } from '../../base/errors.js';
import { LIMITS, megabytes } from '../../base/limits.js';
import { declaredPrefix, type NamespaceScope } from './namespaces.js';
import { escapeXmlAttribute, escapeXmlText, type XmlHandler } from './syntax.js';

/** The content of a property with `rdf:parseType="Literal"`, as written, with the declarations that it needs from outside. */
export class XmlLiteral implements XmlHandler {
  value = '';
  /** The elements that are open inside it, and the prefixes that each declares in `value`. */
  private readonly elements: { scope: NamespaceScope; prefixes: Set<string> }[] = [];

  constructor(private readonly scope: NamespaceScope) {}

  get isInElement(): boolean {
    return this.elements.length > 0;
  }

  open(name: string, attributes: readonly string[]): void {
    const scope = (this.elements.at(-1)?.scope ?? this.scope).enter(attributes);
    const prefixes = new Set<string>();
    this.elements.push({ scope, prefixes });
    const used = [scope.element(name)];
    let written = '';
    for (let at = 0; at < attributes.length; at += 2) {
      const prefix = declaredPrefix(attributes[at]);
      if (prefix !== undefined) prefixes.add(prefix);
      else if (attributes[at].includes(':')) used.push(scope.attribute(attributes[at]));
      written += ` ${attributes[at]}="${escapeXmlAttribute(attributes[at + 1])}"`;
    }
    let inherited = '';
    for (const { prefix, namespace } of used) {
      if (!namespace || prefix === 'xml' || this.elements.some((element) => element.prefixes.has(prefix))) continue;
      prefixes.add(prefix);
      inherited += ` xmlns${prefix && ':'}${prefix}="${escapeXmlAttribute(namespace)}"`;
    }
    this.append(`<${name}${inherited}${written}>`);
  }

  text(text: string): void {
    this.append(escapeXmlText(text));
  }

  close(name: string): void {
    this.elements.pop();
    this.append(`</${name}>`);
  }

  private append(text: string): void {
    if ((this.value += text).length > LIMITS.term)
      throw new BadValue(`an XML literal here is longer than ${megabytes(LIMITS.term)}. Shorten it.`);
  }
}
