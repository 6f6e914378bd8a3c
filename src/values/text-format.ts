import { BadValue, quote } from '../base/errors.js';
import { patternOfText } from '../base/patterns.js';
import { XSD } from '../rdf/vocabulary.js';
import { lexicalCheck } from './lexical.js';
import type { Note } from './literals.js';
import { xsd } from './terms.js';

/* Dates, times and booleans that are stored as text, by the patterns of W3C's CSVW. */

export interface TextFormat {
  readonly datatype: string;
  /** XSD's spelling of a text, if that fits the pattern. */
  toXsd(text: string): string | undefined;
  /** The pattern's spelling of a literal, if it has one. */
  fromXsd(text: string, datatype: string, note: Note): string | undefined;
}

const PARTS = ['year', 'month', 'day', 'hour', 'minute', 'second', 'fraction', 'zone'] as const;
type Part = (typeof PARTS)[number];
/** Each as XSD spells it. */
type Parts = Partial<Record<Part, string>>;

/** A run of one letter in a pattern. */
interface Letters {
  part: Part;
  source: string;
  read(text: string): string;
  write(text: string): string | undefined;
}

/** The datatypes, by the parts that a pattern has. */
const DATATYPES: [RegExp, string][] = [
  [/^year month day hour( minute( second( fraction)?)?)?( zone)?$/, 'dateTime'],
  [/^hour( minute( second( fraction)?)?)?( zone)?$/, 'time'],
  [/^year month day( zone)?$/, 'date'],
  [/^year month( zone)?$/, 'gYearMonth'],
  [/^year( zone)?$/, 'gYear'],
  [/^month day( zone)?$/, 'gMonthDay'],
];

const XSD_PARTS =
  /^(?:(?:(?<year>-?\d{4,})|-)(?:-(?<month>\d\d)(?:-(?<day>\d\d))?)?)??(?:T?(?<hour>\d\d):(?<minute>\d\d):(?<second>\d\d)(?:\.(?<fraction>\d+))?)?(?<zone>Z|[+-]\d\d:\d\d)?$/;
const TWO_DIGITS: Record<string, Part> = { M: 'month', d: 'day', H: 'hour', m: 'minute', s: 'second' };

/** With no datatype, the pattern implies one. Throws BadValue. */
export function compileFormat(pattern: string, datatype?: string): TextFormat {
  const isBoolean = datatype === undefined ? pattern.includes('|') : datatype === xsd.boolean.iri;
  if (isBoolean) return booleanFormat(pattern);
  if (/^[#0,.E+%‰-]*[#0][#0,.E+%‰-]*$/.test(pattern))
    throw new BadValue(
      `${quote(pattern)} is a number pattern, which @format does not take. Remove it, or convert the text in a @pipeline.`,
    );
  return dateFormat(pattern, datatype);
}

/** Writes an `xsd:dateTime` in UTC by a pattern of any of the letters, even one that no datatype has, such as `MM`. */
export function dateWriter(pattern: string): (dateTime: string) => string | undefined {
  const pieces = piecesOf(pattern);
  return (dateTime) => {
    const match = /^(\d{4})-(\d\d)-(\d\d)T(\d\d):(\d\d):(\d\d)(?:\.(\d+))?(Z)$/.exec(dateTime);
    const texts = pieces.map((piece) =>
      typeof piece === 'string' ? piece : piece.write(match?.[PARTS.indexOf(piece.part) + 1] ?? ''),
    );
    return match && !texts.includes(undefined) ? texts.join('') : undefined;
  };
}

function booleanFormat(pattern: string): TextFormat {
  const [yes, no, extra] = pattern.split('|');
  if (!yes || !no || yes === no || extra !== undefined)
    throw new BadValue(
      `${quote(pattern)} is no @format for a boolean. Give the text for true and for false, as in Y|N.`,
    );
  const xsdTexts = new Map([
    [yes, 'true'],
    [no, 'false'],
  ]);
  const storedTexts = new Map(Object.entries({ true: yes, 1: yes, false: no, 0: no }));
  return {
    datatype: xsd.boolean.iri,
    toXsd: (text) => xsdTexts.get(text),
    fromXsd: (text, datatype) => (datatype === xsd.boolean.iri ? storedTexts.get(text) : undefined),
  };
}

function dateFormat(pattern: string, declared: string | undefined): TextFormat {
  const pieces = piecesOf(pattern);
  const letters = pieces.filter((piece) => typeof piece !== 'string');
  const has = letters.map(({ part }) => part).sort((a, b) => PARTS.indexOf(a) - PARTS.indexOf(b));
  const name = DATATYPES.find(([parts]) => parts.test(has.join(' ')))?.[1];
  if (!name)
    throw new BadValue(
      `${quote(pattern)} spells no date or time, since it has ${has.join(', ') || 'no letters'}. Write a @format such as dd/MM/yyyy HH:mm, where MM is the month and mm the minute.`,
    );
  const datatype = declared ?? XSD + name;
  if (datatype !== XSD + name && !(datatype === `${XSD}dateTimeStamp` && name === 'dateTime' && has.includes('zone')))
    throw new BadValue(
      `the @format ${quote(pattern)} spells an xsd:${name}, not ${datatype.replace(XSD, 'xsd:')}. Mend it, or remove the @type.`,
    );
  const sources = pieces.map((piece) => (typeof piece === 'string' ? patternOfText(piece) : `(${piece.source})`));
  const expression = new RegExp(`^${sources.join('')}$`);
  const isValid = lexicalCheck(datatype)!;

  const toXsd = (text: string): string | undefined => {
    const match = expression.exec(text);
    if (!match) return undefined;
    const parts: Parts = {};
    for (const [index, { part, read }] of letters.entries()) parts[part] = read(match[index + 1]);
    const spelled = xsdText(parts);
    return isValid(spelled) ? spelled : undefined;
  };
  return {
    datatype,
    toXsd,
    fromXsd(text, given, note) {
      const isTemporal = /^(date|time|gYear|gMonthDay)/.test(given.slice(XSD.length)) && lexicalCheck(given)?.(text);
      const parts: Parts | undefined = isTemporal ? XSD_PARTS.exec(text)?.groups : undefined;
      if (!parts) return undefined;
      const full: Parts = { ...parts, fraction: parts.fraction ?? '' };
      // A day stands for its midnight.
      if (has.includes('day')) for (const part of ['hour', 'minute', 'second'] as const) full[part] ??= '00';
      const texts = pieces.map((piece) => {
        if (typeof piece === 'string') return piece;
        const value = full[piece.part];
        return value === undefined ? undefined : piece.write(value);
      });
      const back = texts.includes(undefined) ? undefined : toXsd(texts.join(''));
      const kept: Parts | undefined = back === undefined ? undefined : XSD_PARTS.exec(back)?.groups;
      if (!kept) return undefined;
      if (parts.zone && !kept.zone) note('offset');
      if (xsdText({ ...kept, zone: '' }) !== xsdText({ ...parts, zone: '' })) note('precision');
      // With no padding, as in Mdyyyy, the text may read as another day.
      return has.every((part) => part === 'fraction' || part === 'zone' || kept[part] === full[part])
        ? texts.join('')
        : undefined;
    },
  };
}

function xsdText({ year, month, day, hour, minute = '00', second = '00', fraction = '', zone = '' }: Parts): string {
  const date = [year ?? (month && '-'), month, day].filter(Boolean).join('-');
  const time = hour && `${hour}:${minute}:${second}${`.${fraction}`.replace(/\.?0*$/, '')}`;
  return [date, time].filter(Boolean).join('T') + zone;
}

/** A pattern's runs of letters, and the text between them. CSVW writes T with no quotes. */
function piecesOf(pattern: string): (string | Letters)[] {
  return [...pattern.matchAll(/''|'((?:[^']|'')+)'|([A-SU-Za-z])\2*|[^]/g)].map(([run, quoted, letter]) => {
    if (run === "'") throw new BadValue(`the @format ${quote(pattern)} has a quote that is not closed. Close it.`);
    if (!letter) return (quoted ?? run).replaceAll("''", "'");
    const letters = lettersOf(run);
    if (letters) return letters;
    throw new BadValue(
      `the @format ${quote(pattern)} has ${run}, which is not known. Use yyyy, MM, M, dd, d, HH, H, mm, ss, S, X or x, and put other letters in single quotes.`,
    );
  });
}

function lettersOf(run: string): Letters | undefined {
  const { 0: letter, length } = run;
  const same = (text: string): string => text;
  if (run === 'yyyy') return { part: 'year', source: '\\d{4}', read: same, write: same };
  if (letter === 'S')
    return {
      part: 'fraction',
      source: `\\d{1,${length}}`,
      read: same,
      write: (text) => text.padEnd(length, '0').slice(0, length),
    };
  if (/^(X{1,3}|x{1,3})$/.test(run)) return zoneLetters(letter === 'X', length);
  const part = TWO_DIGITS[letter];
  if (!part || length > 2) return undefined;
  if (length === 2) return { part, source: '\\d\\d', read: same, write: same };
  return { part, source: '\\d\\d?', read: (text) => text.padStart(2, '0'), write: (text) => String(Number(text)) };
}

/** One letter is -08 or +0530, two are -0800, and three are -08:00. */
function zoneLetters(allowsZ: boolean, length: number): Letters {
  return {
    part: 'zone',
    source: `${allowsZ ? 'Z|' : ''}[+-]\\d\\d${['(?:\\d\\d)?', '\\d\\d', ':\\d\\d'][length - 1]}`,
    read: (text) => (text === 'Z' ? text : `${text.slice(0, 3)}:${text.length > 3 ? text.slice(-2) : '00'}`),
    write(text) {
      if (text === 'Z' && allowsZ) return text;
      const offset = text === 'Z' ? '+00:00' : text;
      return length === 3 ? offset : offset.replace(length === 1 ? /:(00)?/ : ':', '');
    },
  };
}
