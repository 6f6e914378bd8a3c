import { quote } from '../../base/errors.js';
import { RDF } from '../vocabulary.js';
import { detachedCopy, RDF_SYNTAX_NAMES, XML_NAMESPACE, XMLNS_NAMESPACE, XmlSyntaxError } from './syntax.js';

/** The name of an element or an attribute. It is also the term for its IRI. */
export interface XmlName {
  termType: 'NamedNode';
  value: string;
  written: string;
  prefix: string;
  namespace: string;
  /** Its local name, if it is in the RDF namespace. */
  rdf: string | undefined;
  isRdfSyntax: boolean;
}

/** How many names and scopes of one file are remembered. */
const CACHED = 20_000;
const CACHED_LENGTH = 1024;
/** Attributes that RDF/XML of 1999 wrote with no prefix. */
const MAY_LACK_PREFIX = ['ID', 'about', 'resource', 'parseType', 'type'];

/** The prefix that an attribute declares, if it is a declaration. */
export function declaredPrefix(attribute: string): string | undefined {
  if (attribute.charCodeAt(0) !== 0x78) return undefined;
  if (attribute === 'xmlns') return '';
  return attribute.startsWith('xmlns:') ? attribute.slice(6) : undefined;
}

/** The prefixes in force at an element. A file repeats a few names and declarations, so each is worked out once. */
export class NamespaceScope {
  private readonly elements = new Map<string, XmlName>();
  private readonly attributes = new Map<string, XmlName>();
  private readonly inner = new Map<string, NamespaceScope>();

  constructor(
    private readonly declared = new Map([
      ['', ''],
      ['xml', XML_NAMESPACE],
      ['xmlns', XMLNS_NAMESPACE],
    ]),
    private readonly outer?: NamespaceScope,
    private readonly cache = { room: CACHED },
  ) {}

  /** The scope of a child with these attributes. */
  enter(attributes: readonly string[]): NamespaceScope {
    let key = '';
    for (let at = 0; at < attributes.length; at += 2)
      if (declaredPrefix(attributes[at]) !== undefined) key += `${attributes[at]}\0${attributes[at + 1]}\0`;
    if (key === '') return this;
    return this.inner.get(key) ?? this.remember(this.inner, key, this.declaring(detachedCopy(key).split('\0')));
  }

  element(written: string): XmlName {
    return this.elements.get(written) ?? this.remember(this.elements, written, this.resolve(written, false));
  }

  attribute(written: string): XmlName {
    return this.attributes.get(written) ?? this.remember(this.attributes, written, this.resolve(written, true));
  }

  private remember<Value>(map: Map<string, Value>, key: string, value: Value): Value {
    if (key.length <= CACHED_LENGTH && this.cache.room-- > 0) map.set(detachedCopy(key), value);
    return value;
  }

  private declaring(declarations: string[]): NamespaceScope {
    const declared = new Map<string, string>();
    for (let at = 0; at + 1 < declarations.length; at += 2) {
      const prefix = declarations[at].slice('xmlns:'.length);
      const namespace = declarations[at + 1].trim();
      const isReserved = prefix === 'xmlns' || namespace === XMLNS_NAMESPACE;
      if (isReserved || (prefix === 'xml') !== (namespace === XML_NAMESPACE) || (prefix && !namespace))
        throw new XmlSyntaxError(`${declarations[at]} cannot be ${quote(namespace)}`);
      declared.set(prefix, namespace);
    }
    return new NamespaceScope(declared, this, this.cache);
  }

  private namespaceOf(prefix: string): string | undefined {
    return this.declared.get(prefix) ?? this.outer?.namespaceOf(prefix);
  }

  private resolve(slice: string, isAttribute: boolean): XmlName {
    const written = detachedCopy(slice);
    const colon = written.indexOf(':');
    const [prefix, local] = [written.slice(0, Math.max(colon, 0)), written.slice(colon + 1)];
    if (colon === 0 || local === '' || local.includes(':')) throw new XmlSyntaxError(`${quote(written)} is no name`);
    const ofBareAttribute = MAY_LACK_PREFIX.includes(local) ? RDF : '';
    const namespace = isAttribute && prefix === '' ? ofBareAttribute : this.namespaceOf(prefix);
    if (namespace === undefined) throw new XmlSyntaxError(`the prefix ${quote(prefix)} is not declared`);
    const rdf = namespace === RDF ? local : undefined;
    const isRdfSyntax = rdf !== undefined && RDF_SYNTAX_NAMES.has(rdf);
    return {
      termType: 'NamedNode',
      value: detachedCopy(namespace + local),
      written,
      prefix,
      namespace,
      rdf,
      isRdfSyntax,
    };
  }
}
