import { XSD } from '../rdf/vocabulary.js';
import { parseDate } from './dates.js';
import { INTEGER_RANGES, xsd } from './terms.js';

/* Whether a text is a value of an XSD datatype. */

const ZONE = '(Z|[+-]((0\\d|1[0-3]):[0-5]\\d|14:00))?';
const [MONTH, DAY] = ['(0[1-9]|1[0-2])', '(0[1-9]|[12]\\d|3[01])'];
const [YEARS_AND_MONTHS, DAYS_AND_TIME] = ['(\\d+Y)?(\\d+M)?', '(\\d+D)?(T(?=\\d)(\\d+H)?(\\d+M)?(\\d+(\\.\\d+)?S)?)?'];
const DECIMAL = '[+-]?(\\d+(\\.\\d*)?|\\.\\d+)';
const FLOATING = `${DECIMAL}([eE][+-]?\\d+)?|[+-]?INF|NaN`;

const PATTERNS = {
  boolean: 'true|false|1|0',
  decimal: DECIMAL,
  double: FLOATING,
  float: FLOATING,
  time: `(([01]\\d|2[0-3]):[0-5]\\d:[0-5]\\d(\\.\\d+)?|24:00:00(\\.0+)?)${ZONE}`,
  gMonth: `--${MONTH}${ZONE}`,
  gDay: `---${DAY}${ZONE}`,
  gMonthDay: `--${MONTH}-${DAY}${ZONE}`,
  duration: `-?P(?=.)${YEARS_AND_MONTHS}${DAYS_AND_TIME}`,
  yearMonthDuration: `-?P(?=.)${YEARS_AND_MONTHS}`,
  dayTimeDuration: `-?P(?=.)${DAYS_AND_TIME}`,
  hexBinary: '([0-9a-fA-F]{2})*',
  base64Binary: '[A-Za-z0-9+/ ]*(= ?){0,2}',
  language: '[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*',
  normalizedString: '[^\\r\\n\\t]*',
  token: '(?! |.*  )[^\\r\\n\\t]*(?<! )',
};
const PRECISIONS = { dateTime: 'time', date: 'day', gYearMonth: 'month', gYear: 'year' };

type Check = (text: string) => boolean;

const CHECKS = new Map<string, Check>([
  ...Object.entries(PATTERNS).map(([name, source]): [string, Check] => {
    const pattern = new RegExp(`^(${source})$`);
    return [XSD + name, (text) => pattern.test(text)];
  }),
  ...Object.entries(PRECISIONS).map(([name, precision]): [string, Check] => [
    XSD + name,
    (text) => parseDate(text)?.precision === precision,
  ]),
  [`${XSD}dateTimeStamp`, (text) => parseDate(text)?.precision === 'time' && parseDate(text)?.offset !== undefined],
  ...[...INTEGER_RANGES].map(([datatype, [least, greatest]]): [string, Check] => [
    datatype,
    (text) =>
      /^[+-]?\d+$/.test(text) && (datatype === xsd.integer.iri || (BigInt(text) >= least && BigInt(text) <= greatest)),
  ]),
]);

/** Returns undefined for a datatype that takes any text, or that is not known. */
export function lexicalCheck(datatype: string): Check | undefined {
  return CHECKS.get(datatype);
}
