export const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace';
export const XMLNS_NAMESPACE = 'http://www.w3.org/2000/xmlns/';

const NAME_START =
  'A-Za-z_\\xC0-\\xD6\\xD8-\\xF6\\xF8-\\u02FF\\u0370-\\u037D\\u037F-\\u1FFF\\u200C-\\u200D\\u2070-\\u218F' +
  '\\u2C00-\\u2FEF\\u3001-\\uD7FF\\uF900-\\uFDCF\\uFDF0-\\uFFFD\\u{10000}-\\u{EFFFF}';
const NC_NAME = new RegExp(`^[${NAME_START}][\\u0300-\\u036F${NAME_START}\\d.\\xB7\\u203F\\u2040-]*$`, 'u');

/** An XML name with no colon. */
export function isNcName(text: string): boolean {
  return NC_NAME.test(text);
}

/** For a character class: what XML 1.0 cannot hold, even as a reference. */
export const NOT_XML = '\\x00-\\x08\\x0B\\x0C\\x0E-\\x1F\\uFFFE\\uFFFF';

/** Names in the RDF namespace that are syntax, and so are no class and no predicate. */
export const RDF_SYNTAX_NAMES: ReadonlySet<string> = new Set(
  'RDF Description li ID about nodeID resource datatype parseType bagID aboutEach aboutEachPrefix'.split(' '),
);

const REFERENCES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\t': '&#x9;',
  '\n': '&#xA;',
  '\r': '&#xD;',
};

export function escapeXmlText(text: string): string {
  return text.replace(/[&<>\r]/g, (character) => REFERENCES[character]);
}

export function escapeXmlAttribute(text: string): string {
  return text.replace(/[&<"\t\n\r]/g, (character) => REFERENCES[character]);
}

/** A fault of XML or of RDF/XML. Whoever catches it knows the line. */
export class XmlSyntaxError extends Error {}

/** Copies a slice that will be kept. In V8, the slice itself would keep the whole text it was cut from in memory. */
export function detachedCopy(text: string): string {
  return Buffer.from(text).toString();
}

/** Hears of well-formed XML. Names are as written, and references are expanded. */
export interface XmlHandler {
  /** `attributes` has names and values in turn. */
  open(name: string, attributes: readonly string[]): void;
  /** One text may come in several parts. */
  text(text: string): void;
  close(name: string): void;
}
