import { getOrAdd } from '../../base/collections.js';
import { Unsayable } from './terms.js';

/** The ways in which a rule that is exported may give other triples than `dump` does. */
const CAVEATS = {
  file: 'a class with no @collection is read from a file that has the name of the class',
  encoding:
    "RML encodes the keys of an IRI in its own way, which differs for an empty text, a text that is an IRI, letters beyond ASCII and !'()*",
  untypedKey:
    'a key with no declared type is taken for a text, or for an ObjectId if it is an _id. Declare the type if it is another',
  number: 'JSON has one kind of number, so a whole Double or Long of the type Number becomes an xsd:integer',
  date: 'mongoexport writes .250 seconds as .25, and a date before 1970 as a number, which Morph-KGC 2.10 does not read',
  mixed: 'RML gives only the plain values of a field with no type, and an array of them as a set',
  id: 'RML takes a stored IRI as it stands, so it differs where that is missing, relative or the name of a blank node',
  language: 'RML gives no text whose language is missing',
  empty: 'an embedded object is linked and given its class only if one of its declared texts or numbers is there',
  arrays:
    'a filter or @null on a field with no declared type leaves out the documents in which it is no text, number or boolean',
  morphFilter:
    'Morph-KGC 2.10 reads a filter only if it is one comparison of a present field with a text or a number, so it misses triples',
  morphDatatype:
    'Morph-KGC 2.10 writes a number or a boolean as text, and skips a date or an ObjectId, unless the field has a type such as Double',
  morphNested:
    'Morph-KGC 2.10 skips an embedded object that has a null or an empty array, or lacks a key that another has',
  morphLabel: 'Morph-KGC 2.10 writes the keys of a blank node into its label, and does not escape them',
};

export type Caveat = keyof typeof CAVEATS;

/** Gathers the warnings of an export, so that each reason is given once, with all the classes and fields that it concerns. */
export class Notes {
  private readonly names = new Map<string, Set<string>>();

  caveat(caveat: Caveat, name: string): void {
    getOrAdd(this.names, `${CAVEATS[caveat]}. This concerns`, () => new Set()).add(name);
  }

  leaveOut(what: string, name: string): void {
    getOrAdd(this.names, `RML cannot say ${what}. The export leaves out`, () => new Set()).add(name);
  }

  /** Gives all that `say` returns, or nothing if RML cannot say a part of it. */
  attempt<Item>(name: string, say: () => Item[]): Item[] {
    try {
      return say();
    } catch (error) {
      if (!(error instanceof Unsayable)) throw error;
      this.leaveOut(error.message, name);
      return [];
    }
  }

  messages(): string[] {
    return [...this.names].map(([reason, names]) => `${reason} ${[...names].join(', ')}.`);
  }
}
