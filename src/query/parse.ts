import { excerpt, messageOf, UsageError } from '../base/errors.js';
import { didYouMean } from '../base/suggest.js';
import { Parser, toAlgebra, type Algebra } from './library.js';

export interface ParsedQuery {
  algebra: Algebra.Operation;
  /** The IRI against which the query's relative IRIs were resolved. */
  base: string;
}

interface Token {
  image: string;
  startOffset: number;
}

/** A mistake in a query, at an offset of its text. */
class Mistake extends Error {
  constructor(
    message: string,
    readonly offset: number,
  ) {
    super(message);
  }
}

let parser: Parser | undefined;

function refuseToken([{ token }]: { token: Token }[]): never {
  const isEnd = Number.isNaN(token.startOffset) || token.image === '';
  if (isEnd) throw new Mistake('the query ends too early. Check its brackets.', Infinity);
  throw new Mistake(`${excerpt(token.image)} is not expected here.`, token.startOffset);
}

/** Throws a UsageError, with the line and the column if they are known. `name` says where the text came from. */
export function parseQuery(text: string, name: string, prefixes: Record<string, string>, base: string): ParsedQuery {
  parser ??= new Parser({ errorHandler: refuseToken } as object);
  try {
    const syntax = parser.parse(text, { prefixes: { ...prefixes }, baseIRI: base });
    if (syntax.type === 'update') {
      if (syntax.updates.every(({ operation }) => !operation)) throw new Mistake('there is no query.', Infinity);
      throw new Error('this is a SPARQL update, and only queries are answered. To change data, use load.');
    }
    const options = { blankToVariable: true, prefixes: { ...prefixes }, baseIRI: base };
    const stated = syntax.context.findLast(({ subType }) => subType === 'base')?.value.value;
    return { algebra: toAlgebra(syntax, options), base: stated === undefined ? base : new URL(stated, base).href };
  } catch (error) {
    const { message, offset } = located(error, text, Object.keys(prefixes));
    const lines = offset < 0 ? undefined : text.slice(0, offset).split('\n');
    const place = lines ? `, line ${lines.length}, column ${lines[lines.length - 1].length + 1}` : '';
    throw new UsageError(`${name}${place}: ${message}`);
  }
}

/** The offset is negative if the library's message does not lead to one. */
function located(error: unknown, text: string, prefixes: string[]): Mistake {
  if (error instanceof Mistake) return error;
  if (error instanceof RangeError) return new Mistake('the query is nested too deeply. Simplify it.', -1);
  const message = messageOf(error);
  const [, character, offset] = /^unexpected character: ->(.+)<- at offset: (\d+)/s.exec(message) ?? [];
  if (character) return new Mistake(`${excerpt(character)} is not expected here.`, Number(offset));
  const prefix = /^Unknown prefix: (.*)/.exec(message)?.[1];
  if (prefix === undefined) return new Mistake(message.replace(/\.?$/, '.'), -1);
  const remedy = didYouMean(prefix, prefixes) || ' Declare it with PREFIX.';
  return new Mistake(`the prefix ${prefix}: is not known.${remedy}`, text.indexOf(`${prefix}:`));
}
