import { hasScheme, isValidIri } from '../rdf/iri.js';
import type { Entry } from './entry.js';
import { isExpression, type GraphsModel, type SourcePosition, type TemplateModel } from './model.js';
import type { Namespaces } from './namespaces.js';

/** A doubled brace, an expression, a key, or a lone brace. Inside the quotes of an expression, a brace is just itself. */
const PART = /\{\{|\}\}|\{(\+?=(?:[^{}'"`]|'[^']*'|"[^"]*"|`[^`]*`)*|[^{}]+)\}|[{}]/g;

/** Text with keys in braces, in which `{{` and `}}` are braces. */
export function readText(entry: Entry, text = entry.text()): TemplateModel {
  const [texts, keys]: string[][] = [[''], []];
  const positions: SourcePosition[] = [];
  let at = 0;
  for (const { 0: part, 1: key, index } of text.matchAll(PART)) {
    if (part.length === 1)
      entry.fail(
        `a template has its keys in braces, as in person/{_id}, and this ${part} has no partner. Write ${part}${part} for a brace.`,
      );
    texts[keys.length] += text.slice(at, index) + (key === undefined ? part[0] : '');
    if (key !== undefined) texts[keys.push(key)] = '';
    if (key !== undefined) positions.push(entry.positionOf(key, index + 1));
    at = index + part.length;
  }
  texts[keys.length] += text.slice(at);
  if (!keys.some(isExpression)) return { texts, keys, place: entry.place };
  entry.demandVersion3('an expression');
  return { texts, keys, positions, place: entry.place };
}

/** A template that makes an IRI. It may start with a prefix or with `_:`, or be relative to `@api`. */
export function readTemplate(entry: Entry, namespaces: Namespaces): TemplateModel;
export function readTemplate(entry: Entry | undefined, namespaces: Namespaces): TemplateModel | undefined;
export function readTemplate(entry: Entry | undefined, namespaces: Namespaces): TemplateModel | undefined {
  if (!entry) return undefined;
  if (entry.version >= 3 && entry.text().startsWith('_:'))
    return { ...readText(entry, entry.text().slice(2)), isBlank: true };
  const template = readText(entry);
  const { texts, keys } = template;
  texts[0] = namespaces.expand(texts[0], entry);
  const isAbsolute = hasScheme(texts[0]);
  if (!isValidIri(`${isAbsolute ? '' : 'http://base.example/'}${texts.join('x')}`))
    entry.fail('the template does not make a valid IRI. Percent-encode spaces and the like.');
  // A template that starts with a key such as {+url} gets its scheme from the value.
  return isAbsolute || (texts[0] === '' && keys[0]?.startsWith('+')) ? template : { ...template, isRelative: true };
}

/** A template for a property, a datatype or a graph, none of which can be a blank node. */
export function readIriTemplate(entry: Entry, namespaces: Namespaces): TemplateModel {
  entry.demandVersion3(entry.key === '@graph' ? entry.key : 'a template here');
  const template = readTemplate(entry, namespaces);
  return template.isBlank ? entry.fail('this must be an IRI, and not a blank node. Remove the _:.') : template;
}

export function readGraphs(entry: Entry | undefined, namespaces: Namespaces): GraphsModel | undefined {
  entry?.demandVersion3();
  if (entry?.items().length === 0)
    entry.fail("expected an IRI or a template here, or '@default' for the default graph.");
  return entry?.items().map((item) => (item.value === '@default' ? null : readIriTemplate(item, namespaces)));
}
