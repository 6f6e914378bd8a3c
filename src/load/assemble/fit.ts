import type { Subjects } from '../../graph/subjects.js';
import type { Field } from '../../mapping/shape.js';
import { BLANK, LANGUAGE } from '../../rdf/blocks/block.js';
import { RDF_JSON, XSD_STRING } from '../../rdf/vocabulary.js';
import { xsd } from '../../values/terms.js';
import { isNumeric } from '../../values/types.js';
import { languageRank } from './languages.js';

/** How well a field suits a value, worst first. Of two fields with one property, the better fit takes the value. */
const FITS = [
  'none',
  'byCasting',
  'byPattern', // The text matches a template with keys, or goes under `@none` in a language map.
  'untyped',
  'sameKind',
  'acceptedLanguage',
  'exact',
  'sameClass',
  'listed', // The field names this very value.
] as const;
type Fit = (typeof FITS)[number];

/** The arrangement counts for more than any fit: a list prefers a field for lists, and a single value any other field. */
const ARRANGEMENT_SUITS = FITS.length;
const LIST_IN_LIST_FIELD = 2 * FITS.length;

const NUMBER_TYPES = [xsd.integer, xsd.long, xsd.double, xsd.decimal].map(({ iri }) => iri);

/** Ranks the fields that could take a value. */
export class FitRanker {
  constructor(
    private readonly subjects: Subjects,
    private readonly textOf: (term: number) => string,
  ) {}

  /** A higher rank is better. Returns 0 if the field cannot hold the triple's object at all. */
  rank(field: Field, triple: number): number {
    const { subjects } = this;
    const { block } = subjects;
    if (field.keyword)
      return block.isLiteral(triple) || subjects.isEmbedded(block.object(triple)) ? 0 : ARRANGEMENT_SUITS;
    const isForLists = field.container === 'list';
    const items = subjects.arrayItems(triple);
    if (items && !isChoosy(field)) {
      const rank = items.length > 0 ? this.rankItem(field, items[0]) : FITS.indexOf('byCasting');
      return isForLists ? LIST_IN_LIST_FIELD + rank : rank;
    }
    const rank = this.rankItem(field, triple);
    return rank > 0 && !isForLists ? ARRANGEMENT_SUITS + rank : rank;
  }

  private rankItem(field: Field, triple: number): number {
    const fit = this.fitOf(field, triple);
    if (fit !== 'acceptedLanguage' || !field.languages) return FITS.indexOf(fit);
    // Of two fields that accept a language, the one that lists it earlier wins. The fraction stays below the next fit.
    const tag = this.textOf(this.subjects.block.object(triple));
    return FITS.indexOf(fit) + 1 / (2 + languageRank(field.languages, tag));
  }

  private fitOf(field: Field, triple: number): Fit {
    const { block } = this.subjects;
    const object = block.object(triple);
    const isLiteral = block.isLiteral(triple);
    if (field.claims && !block.has(object, BLANK)) {
      const takesNodes = field.holdsIris || field.type === 'Object';
      if (isLiteral === takesNodes || !field.claims(isLiteral ? block.value(triple) : this.textOf(object)))
        return 'byCasting';
      return field.isDiscarded && field.definition?.source.op !== 'constant' ? 'byPattern' : 'listed';
    }
    if (field.map === 'id' || field.map === 'type')
      return isLiteral || this.subjects.listItems(triple) ? 'none' : 'sameKind';
    if (!isLiteral) return this.fitOfNode(field, object);
    const kind = this.textOf(object);
    if (field.coercion === '@json') return kind === RDF_JSON ? 'exact' : 'none';
    return block.has(object, LANGUAGE) ? fitOfLanguage(field, kind) : fitOfDatatype(field, kind);
  }

  private fitOfNode(field: Field, node: number): Fit {
    if (isChoosy(field)) return 'none';
    if (field.type === 'Object' && this.subjects.block.has(node, BLANK)) {
      const types = this.subjects.typesOf(node).map(this.textOf);
      return field.classes.length > 0 && field.classes.every(({ iri }) => types.includes(iri)) ? 'sameClass' : 'exact';
    }
    if (field.holdsIris || field.ref) return 'sameKind';
    const takesAnything = isPlain(field) && !field.language && (field.type ?? 'Mixed') === 'Mixed';
    return field.type === 'Object' || takesAnything ? 'untyped' : 'byCasting';
  }
}

function fitOfLanguage(field: Field, tag: string): Fit {
  if (field.map === 'language') return 'sameKind';
  const preference = field.languages ? languageRank(field.languages, tag) : Infinity;
  if (preference < Infinity) return preference === 0 ? 'exact' : 'acceptedLanguage';
  if (field.language?.toLowerCase() === tag.toLowerCase()) return 'exact';
  return isPlain(field) && !field.language ? 'untyped' : 'byCasting';
}

function fitOfDatatype(field: Field, datatype: string): Fit {
  const isString = datatype === XSD_STRING;
  if (field.map === 'language') return isString ? 'byPattern' : 'none';
  if (typeof field.coercion === 'object' && field.coercion.iri === datatype) return 'exact';
  if (!isPlain(field) || (field.language && isString)) return 'byCasting';
  const isNumber = NUMBER_TYPES.includes(datatype);
  return isString === (field.type === 'String') && isNumber === isNumeric(field.type) ? 'sameKind' : 'untyped';
}

/** Whether a field holds literals and fixes no datatype for them. */
function isPlain(field: Field): boolean {
  return !field.coercion && !field.holdsIris && !field.ref && field.type !== 'Object';
}

/** Whether there are values that a field has no way to hold. */
export function isChoosy(field: Field): boolean {
  return field.keyword !== undefined || (field.map ?? 'index') !== 'index' || field.coercion === '@json';
}
