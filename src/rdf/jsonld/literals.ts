import { isRecord } from '../../base/collections.js';
import { canonicalJson } from '../../io/json.js';
import type { TermLike } from '../term.js';
import { RDF_JSON, XSD, XSD_STRING } from '../vocabulary.js';
import type { Expanded } from './context.js';

function typed(value: string, datatype: string): TermLike {
  return { termType: 'Literal', value, datatype: { value: datatype } };
}

/** The literal that JSON-LD makes of a string, a number or a boolean. */
export function scalarLiteral(value: unknown, type: string | undefined, language?: string | null): TermLike {
  if (typeof value === 'boolean') return typed(String(value), type ?? BOOLEAN);
  if (typeof value === 'number') {
    const isInteger = Number.isInteger(value) && Math.abs(value) < 1e21 && type !== DOUBLE;
    // JSON-LD asks for an exponent here, which xsd:decimal does not allow.
    if (isInteger || (type === DECIMAL && !String(value).includes('e'))) return typed(String(value), type ?? INTEGER);
    return typed(canonicalDouble(value), type ?? DOUBLE);
  }
  return language ? { termType: 'Literal', value: String(value), language } : typed(String(value), type ?? XSD_STRING);
}

const [BOOLEAN, DECIMAL, DOUBLE, INTEGER] = ['boolean', 'decimal', 'double', 'integer'].map((name) => XSD + name);

/** As in 5.3E0, with every digit that the value needs. */
export function canonicalDouble(value: number): string {
  if (!Number.isFinite(value)) return String(value).replace('Infinity', 'INF');
  const [mantissa, exponent] = value.toExponential().split('e');
  return `${mantissa.includes('.') ? mantissa : `${mantissa}.0`}E${Number(exponent)}`;
}

/** Integers that a double cannot hold pass through expansion as stand-ins. */
export class ExactNumbers {
  private readonly exact = new Map<unknown, string>();

  number(text: string): number {
    const value = Number(text);
    if (Number.isSafeInteger(value) || !/^-?\d{1,21}$/.test(text)) return value;
    const standIn = -1.2345e-300 * (this.exact.size + 1);
    this.exact.set(standIn, text);
    return standIn;
  }

  /** The literal of a value object. */
  literal(object: Expanded): TermLike {
    const value = object['@value'];
    const type = object['@type'] as string | undefined;
    if (type === '@json') return typed(canonicalJson(this.restored(value)), RDF_JSON);
    const digits = this.exact.get(value);
    if (digits !== undefined) return typed(digits, type ?? INTEGER);
    return scalarLiteral(value, type, object['@language'] as string | undefined);
  }

  private restored(value: unknown): unknown {
    if (Array.isArray(value)) return value.map((item) => this.restored(item));
    if (isRecord(value))
      return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, this.restored(item)]));
    return this.exact.has(value) ? Number(this.exact.get(value)) : value;
  }
}
