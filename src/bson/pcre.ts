import { attempt } from '../base/errors.js';

/*
 * MongoDB runs patterns with PCRE, which reads many of them otherwise than JavaScript: its `.` matches a carriage return,
 * and its `\s` only ASCII. So each part is spelled out here, and a part that is not known makes the translation fail.
 */

/** A regular expression of MongoDB's as one of JavaScript's. Returns undefined if the two could disagree on some text. */
export function translatePattern(pattern: string, flags: string): RegExp | undefined {
  if (!/^[imsu]*$/.test(flags) || ODD_PAIRS.some((pair) => pair.every((part) => part.test(pattern)))) return undefined;
  const parts = (pattern.match(PART) ?? []).map((part) => translatePart(part, flags));
  const expression = parts.includes(undefined) ? undefined : attempt(() => new RegExp(parts.join(''), 'u'));
  // V8 also tries to match between the two halves of a character such as an emoji, where a negative test would pass.
  return expression && /\\B|\(\?<?!/.test(pattern) ? new RegExp(`(?<=^|[^])(?:${expression.source})`, 'u') : expression;
}

/** PCRE departs from its own rules where these meet: `\S?\v` misses U+0085, and `[^\p{Lu}\D]` matches some letters. */
const ODD_PAIRS = [
  [/\\S/, /\\[vh]/],
  [/\\[DSW]/, /\\[pP]|\[:/],
];

const ESCAPE = String.raw`\\(?:[pPx]\{[^}]*\}|[pP].|x[\da-fA-F]{1,2}|u[\da-fA-F]{4}|.)`;
const POSIX = String.raw`\[:\^?\w+:\]`;
const SET = String.raw`\[\^?\]?(?:${ESCAPE}|${POSIX}|[^\]\\])*\]`;
const GROUP = String.raw`\((?:\?(?:[:=!]|<[=!]|<\w+>))?`;
const PART = new RegExp(String.raw`${ESCAPE}|${SET}|${GROUP}|\{[\d, \t]+\}|.`, 'gsu');
const MEMBER = new RegExp(`${ESCAPE}|${POSIX}|.`, 'gsu');

const ANCHORS: Record<string, string> = {
  '\\A': '^',
  '\\z': '$',
  '\\Z': String.raw`(?=\n?$)`,
  '\\b': '\\b',
  '\\B': '\\B',
};

const CONTROLS: Record<string, number> = { a: 7, b: 8, t: 9, n: 10, f: 12, r: 13, e: 27 };

/** The characters of each escape and POSIX class, as they are written inside brackets. */
const NAMED_SETS: Record<string, string> = {
  '\\d': '0-9',
  '\\D': '\\D',
  '\\w': '\\w',
  '\\W': '\\W',
  '\\s': String.raw`\t-\r `,
  '\\S': String.raw`\0-\x08\x0e-\x1f!-\u{10ffff}`,
  '\\h': String.raw`\t \xa0\u1680\u180e\u2000-\u200a\u202f\u205f\u3000`,
  '\\v': String.raw`\n-\r\x85\u2028\u2029`,
  '[:alpha:]': 'A-Za-z',
  '[:digit:]': '0-9',
  '[:alnum:]': 'A-Za-z0-9',
  '[:space:]': String.raw`\t-\r `,
};

function translatePart(part: string, flags: string): string | undefined {
  const isMultiline = flags.includes('m');
  if (part === '.') return flags.includes('s') ? '[^]' : String.raw`[^\n]`;
  // No line starts after a last line feed.
  if (part === '^') return isMultiline ? String.raw`(?<=^|\n(?!$))` : '^';
  if (part === '$') return isMultiline ? String.raw`(?=\n|$)` : ANCHORS['\\Z'];
  if (Object.hasOwn(ANCHORS, part)) return ANCHORS[part];
  // JavaScript refuses what it does not know of these, such as `(?i)`, `a++` and `a{,2}`.
  if (/^[()|*+?]|^\{./.test(part)) return part;
  if (part === '[') return undefined;
  const [, negation = '', members = part] = /^\[(\^?)(.*)\]$/s.exec(part) ?? [];
  const set = members === '' ? undefined : translateSet(members.match(MEMBER) ?? [], flags.includes('i'));
  return set && `[${negation}${set}]`;
}

/** What stands inside brackets. Letter case is ignored for characters and ranges, but not for `\w` or `\p{Lu}`. */
function translateSet(members: string[], ignoresCase: boolean): string | undefined {
  let [named, listed] = ['', ''];
  for (let index = 0; index < members.length; index++) {
    const isRange = members[index + 1] === '-' && index + 2 < members.length;
    const set = namedSet(members[index], ignoresCase);
    if (set !== undefined && !isRange) {
      named += set;
      continue;
    }
    const codes = [members[index], ...(isRange ? [members[(index += 2)]] : [])].map(codeOf);
    if (!codes.every((code) => code !== undefined)) return undefined;
    listed += codes.map(escaped).join('-');
  }
  return named + listed + (ignoresCase ? otherCases(listed) : '');
}

function namedSet(member: string, ignoresCase: boolean): string | undefined {
  const [, sign, category] = /^\\([pP])\{?([CLMNPSZ][a-z]?)\}?$/.exec(member) ?? [];
  if (!category) return Object.hasOwn(NAMED_SETS, member) ? NAMED_SETS[member] : undefined;
  // Versions of PCRE differ on whether `\p{Lu}` may ignore case.
  return ignoresCase && /^L[ult]$/.test(category) ? undefined : `\\${sign}{${category}}`;
}

/** The code point that a character or an escape stands for. */
function codeOf(member: string): number | undefined {
  if (member[0] !== '\\') return [...member].length === 1 ? member.codePointAt(0) : undefined;
  const digits = /^\\[xu]\{?([\da-fA-F]+)\}?$/.exec(member)?.[1];
  if (digits) return parseInt(digits, 16);
  return /^\\[a-zA-Z\d]/.test(member) ? CONTROLS[member.slice(1)] : member.codePointAt(1);
}

function escaped(code: number): string {
  return `\\u{${code.toString(16)}}`;
}

const LAST_CASED = 0x1e943;
let casedCharacters: string | undefined;

/** The characters that differ from those of a set only by their case. */
function otherCases(set: string): string {
  casedCharacters ??= Array.from({ length: LAST_CASED + 1 }, (_, code) => String.fromCodePoint(code))
    .join('')
    .replace(/\P{Changes_When_Casemapped}/gu, '');
  const alike = attempt(() => casedCharacters?.match(new RegExp(`[${set}]`, 'giu')));
  return alike?.join('') ?? '';
}
